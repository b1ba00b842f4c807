// A transaction's check at commit. Its snapshot is still open, so compaction has kept every later version, deletes
// too: reading the ranges again shows whether anything changed.
import { rangesOverlap } from '../base/bytes.ts'
import { failure } from '../base/errors.ts'
import type { Pacer } from '../base/pacer.ts'
import { Scan, type ScanSetting } from './scan.ts'
import type { WriteGuard } from './store.ts'
import type { Tree } from './tree.ts'

const ENTRIES_PER_STEP = 2048

/** Runs in the write queue, so nothing is written meanwhile. */
export async function checkGuard(guard: WriteGuard, tree: Tree, setting: ScanSetting, pacer: Pacer, nowMs: number) {
  const since = tree.sequenceOf(guard.snapshot)
  if (since === tree.lastSequence && !tree.view.hasExpiry) return
  for (const range of guard.reads) {
    const { view } = tree
    let changed = view.clears.some((clear) => clear.sequence > since && rangesOverlap(clear, range))
    const scan = new Scan(
      setting,
      view,
      { ...range, reverse: false, keysOnly: true },
      tree.lastSequence,
      guard.startedAtMs,
    )
    try {
      for (let done = false; !done && !changed; await pacer.due()) {
        done = (await scan.next(ENTRIES_PER_STEP)).done
        const { newestSequence, earliestExpiryMs } = scan.survey()
        changed = newestSequence > since || earliestExpiryMs <= nowMs
      }
    } finally {
      scan.close()
    }
    if (changed) throw failure('CONFLICT', 'What the transaction read has changed since. Run it again.')
  }
}
