// Picks the value files to garbage-collect. A record is live while any table holds its address: compaction already
// keeps what snapshots and operands need, and nothing ever points at a dead record again.
import { sum } from '../../base/sums.ts'
import { liveSegmentBytes } from '../manifest/edit.ts'
import type { ValueFile, Version } from '../manifest/version.ts'

export type Urgency = 'busy' | 'idle' | 'forced'

/** A file is rewritten once less than this share of it is live. */
const LIVE_SHARE: Record<Urgency, number> = { busy: 0.5, idle: 0.7, forced: 1 }
const SMALL_FILES_TO_JOIN: Record<Urgency, number> = { busy: 8, idle: 8, forced: 2 }

export interface ValueFileUse {
  file: ValueFile
  liveBytes: number
}

export interface GcPlan {
  files: ValueFile[]
  reason: string
}

export function segmentLimitBytes(tableBytes: number): number {
  return Math.min(4 * tableBytes, 2 ** 28)
}

export function valueFileUses(version: Version): ValueFileUse[] {
  if (version.valueFiles.length === 0) return []
  const live = liveSegmentBytes(version)
  return version.valueFiles.map((file) => ({ file, liveBytes: sum(file.segments, (id) => live.get(id) ?? 0) }))
}

/** Only files with a number below `before` are picked. */
export function pickValueLogGc(version: Version, tableBytes: number, urgency: Urgency, before = Infinity) {
  const uses = valueFileUses(version).filter(({ file }) => file.number < before)
  const limitBytes = segmentLimitBytes(tableBytes)
  const share = ({ file, liveBytes }: ValueFileUse): number => liveBytes / file.recordBytes
  const wasteful = uses.filter((use) => share(use) < LIVE_SHARE[urgency]).sort((a, b) => share(a) - share(b))
  const small = uses.filter((use) => use.file.recordBytes < limitBytes / 8 && share(use) >= LIVE_SHARE[urgency])
  if (wasteful.length === 0 && small.length < SMALL_FILES_TO_JOIN[urgency]) return undefined

  const files: ValueFile[] = []
  let takenBytes = 0
  for (const { file, liveBytes } of [...wasteful, ...small]) {
    if (takenBytes >= limitBytes) break
    files.push(file)
    takenBytes += liveBytes
  }
  const reason = wasteful.length
    ? `a segment is ${Math.round(100 * (1 - share(wasteful[0])))}% dead`
    : `${small.length} segments are small`
  return { files, reason } satisfies GcPlan
}
