import { startDataPart } from './data/part.ts'
import { startHero } from './hero.ts'
import { startOperatorsPart } from './operators/part.ts'
import { removeLeftovers } from './page/databases.ts'
import { Notice } from './page/notice.ts'
import { PlaygroundPart } from './playground/part.ts'
import { startRacePart } from './race/part.ts'
import { startBlockMerge } from './table/block-merge.ts'
import { TreePart } from './tree/part.ts'

const notice = new Notice('page-notice')
addEventListener('unhandledrejection', ({ reason }) => notice.fail(reason))

if (isSecureContext) {
  // Each part starts by itself, so that one that fails leaves the others working.
  const parts = [() => new TreePart().start(), startBlockMerge, startOperatorsPart, startDataPart]
  for (const start of [...parts, () => new PlaygroundPart().start(), startRacePart, startHero, removeLeftovers])
    void notice.attempt(start)
  if (import.meta.env.PROD) void notice.attempt(() => navigator.serviceWorker?.register('./service-worker.js'))
} else {
  notice.fail('This page needs Web Locks, which browsers offer only over https or on localhost.')
}
