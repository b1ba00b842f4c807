// Merged values that could not replace their newest operand, because that is in a table or a sealed memtable.
// The key and that operand's sequence fix the value, so nothing here ever goes stale.
import { mapKeyOf } from '../../base/bytes.ts'

const ENTRY_OVERHEAD_BYTES = 200

export class MergedValues {
  /** Oldest first. */
  readonly #values = new Map<string, Uint8Array>()
  #freeBytes: number

  constructor(limitBytes: number) {
    this.#freeBytes = limitBytes
  }

  get(key: Uint8Array, sequence: number): Uint8Array | undefined {
    return this.#values.size > 0 ? this.#values.get(idOf(key, sequence))?.slice() : undefined
  }

  add(key: Uint8Array, sequence: number, value: Uint8Array): void {
    const id = idOf(key, sequence)
    if (this.#values.has(id)) return
    this.#values.set(id, value.slice())
    this.#freeBytes -= costOf(id, value)
    for (const [oldId, oldValue] of this.#values) {
      if (this.#freeBytes >= 0) return
      this.#values.delete(oldId)
      this.#freeBytes += costOf(oldId, oldValue)
    }
  }
}

const idOf = (key: Uint8Array, sequence: number): string => `${sequence} ${mapKeyOf(key)}`
const costOf = (id: string, value: Uint8Array): number => id.length + value.length + ENTRY_OVERHEAD_BYTES
