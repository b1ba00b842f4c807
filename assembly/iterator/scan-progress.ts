// Runs a scan in short stretches, and tells the host of each one that finds nothing. The host may know how far the
// dead entries reach, and seek past them (src/engine/read/history-skipper.ts).

import { NO_PROGRESS, PAUSED } from '../../src/kernel/constants'
import * as Slot from '../../src/kernel/result-slots'
import { setResult, setResultSpan } from '../base/result'
import { DbIterator, iteratorRun } from './db-iterator'

const STRETCH_STEPS = 64

/** Like `iteratorRun`, but it may also return NO_PROGRESS. */
export function iteratorRunScan(iterator: DbIterator, steps: i32, wanted: i32): i32 {
  const output = iterator.output
  for (; steps > 0; steps -= STRETCH_STEPS, wanted = -1) {
    const before = output.ends.length
    const status = iteratorRun(iterator, STRETCH_STEPS, wanted)
    if (status !== PAUSED || output.isFull) return status
    if (output.ends.length > before || !iterator.keyIsOpen) continue
    setResultSpan(Slot.KEY, iterator.key, iterator.keyLength)
    setResult(Slot.KIND, <i32>iterator.settled)
    setResult(Slot.COUNT, before >> 3)
    return NO_PROGRESS
  }
  return PAUSED
}

/** After NO_PROGRESS: adds the current key to the batch, with an empty value. */
export function iteratorAddKey(iterator: DbIterator): void {
  iterator.output.add(iterator, 0, 0)
}
