// A transaction's check at commit. Its snapshot is still open, so compaction has kept every later version, deletes
// too: reading the ranges again shows whether anything changed. Compaction does not keep what has expired, so that is
// looked for in the tree as it was at the snapshot.

import type { Pacer } from '../../base/async/pacer.ts'
import { type KeyRange, rangesOverlap } from '../../base/bytes.ts'
import { failure } from '../../base/errors.ts'
import type { ConflictCheck } from '../contract/store.ts'
import type { EngineSnapshot, LsmState, ReadState } from '../state/lsm-state.ts'
import { Scan, type ScanDeps } from './scan.ts'

const ENTRIES_PER_STEP = 2048

/** A transaction that `writes` is checked in the write queue, so nothing is written meanwhile. */
export async function checkConflicts(
  conflictCheck: ConflictCheck,
  writes: boolean,
  lsm: LsmState,
  deps: ScanDeps,
  pacer: Pacer,
  nowMs: number,
) {
  const { sequence: since, expiringState } = conflictCheck.snapshot as EngineSnapshot

  async function differs(range: KeyRange, readState: ReadState, sequence: number): Promise<boolean> {
    const scan = new Scan(
      deps,
      readState,
      { ...range, reverse: false, keysOnly: true },
      sequence,
      conflictCheck.startedAtMs,
    )
    try {
      for (let done = false; !done; await pacer.due()) {
        done = (await scan.next(ENTRIES_PER_STEP)).done
        const { newestSequence, earliestExpiryMs } = scan.takeStats()
        if (newestSequence > since || earliestExpiryMs <= nowMs) return true
      }
      return false
    } finally {
      scan.close()
    }
  }

  const wasWritten = (range: KeyRange) =>
    lsm.readState.rangeTombstones.some((tombstone) => tombstone.sequence > since && rangesOverlap(tombstone, range)) ||
    differs(range, lsm.readState, lsm.lastSequence)

  const mayHaveExpired = expiringState && nowMs > conflictCheck.startedAtMs
  const mayBeWritten = writes && lsm.lastSequence > since
  for (const range of conflictCheck.reads) {
    if (
      (mayHaveExpired && (await differs(range, expiringState, since))) ||
      (mayBeWritten && (await wasWritten(range)))
    ) {
      throw failure('CONFLICT', 'What the transaction read has changed since. Run it again.')
    }
  }
}
