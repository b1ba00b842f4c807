// Has anything that was read from a snapshot been written since, or expired? A transaction asks inside the write queue,
// so that nothing is written meanwhile. A live query watches for what is. The check takes the cheaper of two ways:
//
// - Look up each key that was written since in the ranges that were read.
// - Read those ranges again. The snapshot is still open, so compaction has kept every later version, deletes too.

import type { Pacer } from '../../base/async/pacer.ts'
import { bytesOfMapKey } from '../../base/bytes.ts'
import { NEVER } from '../../base/entry.ts'
import { failure, type VarveError } from '../../base/errors.ts'
import { findOverlap, type RangeSet, rangesOf, textRangeOf } from '../../base/ranges/range-set.ts'
import type { ConflictCheck } from '../contract/store.ts'
import type { EngineSnapshot, LsmState, ReadState } from '../state/lsm-state.ts'
import type { RecentWrites } from '../state/recent-writes.ts'
import { Scan, type ScanDeps } from './scan.ts'

const ENTRIES_PER_STEP = 2048
/** About how many lookups cost as much as reading one key again. */
const LOOKUPS_PER_READ = 16

export interface ConflictCheckDeps extends Pick<ScanDeps, 'files' | 'driver'> {
  lsm: LsmState
  recentWrites: RecentWrites
  pacer: Pacer
  now(): number
  /** Absent for a write, which is finished even while the database closes. */
  checkOpen?(): void
}

export function conflict(): VarveError {
  return failure('CONFLICT', 'What the transaction read has changed since. Run it again.')
}

export async function hasConflict(check: ConflictCheck, deps: ConflictCheckDeps): Promise<boolean> {
  const untilMs = await validUntil(check, deps)
  return untilMs !== NEVER && untilMs <= deps.now()
}

/** See `Store.validUntil`. */
export async function validUntil(check: ConflictCheck, deps: ConflictCheckDeps): Promise<number> {
  const snapshot = check.snapshot as EngineSnapshot
  if (await wasWritten(check, snapshot.sequence, deps)) return 0
  // Only now, since a live query may have released its snapshot meanwhile.
  const { frozen, sequence } = snapshot
  if (!frozen) return NEVER
  if (frozen.earliestExpiryMs > deps.now()) return frozen.earliestExpiryMs
  // A cursor fetches ahead of what it delivers, so the entry that has expired may lie outside what was read.
  const point = { readState: frozen.readState, sequence, nowMs: frozen.nowMs }
  let untilMs = NEVER
  await scanFinds(check.reads, point, deps, ({ earliestExpiryMs }) => {
    untilMs = Math.min(untilMs, earliestExpiryMs)
    return untilMs <= deps.now()
  })
  return untilMs
}

function wasWritten({ reads, readCount }: ConflictCheck, since: number, deps: ConflictCheckDeps) {
  const { lsm, recentWrites } = deps
  const written = recentWrites.after(since, LOOKUPS_PER_READ * readCount)
  if (written) return written.some((range) => findOverlap(reads, range))
  const { readState, lastSequence } = lsm
  const newTombstones = readState.rangeTombstones.filter(({ sequence }) => sequence > since)
  if (newTombstones.some((tombstone) => findOverlap(reads, textRangeOf(tombstone)))) return true
  return scanFinds(reads, { readState, sequence: lastSequence, nowMs: 0 }, deps, (met) => met.newestSequence > since)
}

/** Whether the entries in the ranges, hidden ones too, pass the test. */
async function scanFinds(
  ranges: RangeSet,
  { readState, sequence, nowMs }: { readState: ReadState; sequence: number; nowMs: number },
  { files, driver, pacer, checkOpen = () => {} }: ConflictCheckDeps,
  test: (met: ReturnType<Scan['takeStats']>) => boolean,
): Promise<boolean> {
  const scanDeps = { files, driver, checkOpen }
  readState.retain()
  try {
    for (const { start, end } of rangesOf(ranges)) {
      const request = { start: bytesOfMapKey(start), end: bytesOfMapKey(end), reverse: false, keysOnly: true }
      const scan = new Scan(scanDeps, readState, request, sequence, nowMs)
      try {
        for (let done = false; !done; await pacer.due()) {
          done = (await scan.next(ENTRIES_PER_STEP)).done
          if (test(scan.takeStats())) return true
        }
      } finally {
        scan.close()
      }
    }
    return false
  } finally {
    readState.release()
  }
}
