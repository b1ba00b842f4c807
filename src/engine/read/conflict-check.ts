// A transaction's check at commit. Its snapshot is still open, so compaction has kept every later version, deletes
// too: reading the ranges again shows whether anything changed. Compaction does not keep what has expired, so that is
// looked for in the tree as it was at the snapshot.

import type { Pacer } from '../../base/async/pacer.ts'
import { type KeyRange, rangesOverlap } from '../../base/bytes.ts'
import { failure } from '../../base/errors.ts'
import type { WriteGuard } from '../contract/store.ts'
import type { ReadView, Tree, TreeSnapshot } from '../state/lsm-state.ts'
import { Scan, type ScanSetting } from './scan.ts'

const ENTRIES_PER_STEP = 2048

/** A guard that `writes` is checked in the write queue, so nothing is written meanwhile. */
export async function checkGuard(
  guard: WriteGuard,
  writes: boolean,
  tree: Tree,
  setting: ScanSetting,
  pacer: Pacer,
  nowMs: number,
) {
  const { sequence: since, expiringView } = guard.snapshot as TreeSnapshot

  async function differs(range: KeyRange, view: ReadView, sequence: number): Promise<boolean> {
    const scan = new Scan(setting, view, { ...range, reverse: false, keysOnly: true }, sequence, guard.startedAtMs)
    try {
      for (let done = false; !done; await pacer.due()) {
        done = (await scan.next(ENTRIES_PER_STEP)).done
        const { newestSequence, earliestExpiryMs } = scan.survey()
        if (newestSequence > since || earliestExpiryMs <= nowMs) return true
      }
      return false
    } finally {
      scan.close()
    }
  }

  const wasWritten = (range: KeyRange) =>
    tree.view.clears.some((tombstone) => tombstone.sequence > since && rangesOverlap(tombstone, range)) ||
    differs(range, tree.view, tree.lastSequence)

  const mayHaveExpired = expiringView && nowMs > guard.startedAtMs
  const mayBeWritten = writes && tree.lastSequence > since
  for (const range of guard.reads) {
    if (
      (mayHaveExpired && (await differs(range, expiringView, since))) ||
      (mayBeWritten && (await wasWritten(range)))
    ) {
      throw failure('CONFLICT', 'What the transaction read has changed since. Run it again.')
    }
  }
}
