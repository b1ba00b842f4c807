// The slots in which a call leaves the details of its answer. src/kernel/result-slots.ts names them.
import { SLOT_COUNT } from '../../src/kernel/result-slots'

const slots = memory.data(SLOT_COUNT * 8, 8)

export function resultAddress(): usize {
  return slots
}

export function setResult<T>(slot: usize, value: T): void {
  store<f64>(slots + (slot << 3), <f64>value)
}

export function setResultSpan(slot: usize, start: usize, length: usize): void {
  setResult(slot, start)
  setResult(slot + 1, length)
}
