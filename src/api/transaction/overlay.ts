// A transaction's own writes, laid over what is stored. Writes are numbered from 1, and a read names how many of them
// it sees, so that a cursor keeps the state in which it was made.
import { compareBytes, concatBytes, holds, type KeyRange, mapKeyOf } from '../../base/bytes.ts'
import { type ParsedEntry, parseEntry } from '../../base/entry.ts'
import type { StoredValue } from '../../engine/contract/store.ts'
import { RANGE_DELETE, readOperations } from '../../lsm/wal/write-batch.ts'

interface OwnWrite extends ParsedEntry {
  key: Uint8Array
  number: number
  older: OwnWrite | undefined
}

/** What a transaction did to one key. */
export interface History {
  /** Oldest first. Only the first can be anything but a merge. */
  writes: ParsedEntry[]
  /** The stored value still counts: nothing has replaced, deleted or cleared it. */
  needsStored: boolean
}

/** A live key. A caller that wants one field may pass anything for the other. */
export interface State {
  value: StoredValue
  expiresAtMs: number
}

export class Overlay {
  writeCount = 0
  readonly #newest = new Map<string, OwnWrite>()
  readonly #clears: (KeyRange & { number: number })[] = []

  /** Keeps views of `operations`. */
  add(operations: Uint8Array): void {
    for (const { type, key, value } of readOperations(operations)) {
      const number = ++this.writeCount
      if (type === RANGE_DELETE) this.#clears.push({ start: key, end: value, number })
      else {
        const name = mapKeyOf(key)
        this.#newest.set(name, { ...parseEntry(type, value), key, number, older: this.#newest.get(name) })
      }
    }
  }

  historyOf(key: Uint8Array, seenCount: number): History {
    const clearedAt = this.#clears.findLast((clear) => clear.number <= seenCount && holds(clear, key))?.number ?? 0
    const writes: ParsedEntry[] = []
    let needsStored = clearedAt === 0
    let write = this.#newest.size > 0 ? this.#newest.get(mapKeyOf(key)) : undefined
    for (; write && write.number > clearedAt; write = write.older) {
      if (write.number > seenCount) continue
      writes.push(write)
      if (write.type !== 'merge') {
        needsStored = false
        break
      }
    }
    return { writes: writes.reverse(), needsStored }
  }

  /** The keys written so far, ascending. */
  keysIn(range: KeyRange): Uint8Array[] {
    const keys: Uint8Array[] = []
    for (const { key } of this.#newest.values()) if (holds(range, key)) keys.push(key)
    return keys.sort(compareBytes)
  }
}

/** Applies a key's history by the rules that the commit will follow. Operands are stacked, for the reader to fold. */
export function applyHistory({ writes }: History, stored: State | undefined, nowMs: number): State | undefined {
  if (writes.length === 0) return stored
  let base = stored?.value
  let operands: Uint8Array[] = []
  // An absent key is one that has always been expired.
  let expiresAtMs = stored?.expiresAtMs ?? -Infinity
  for (const write of writes) {
    if (write.type !== 'merge' || expiresAtMs <= nowMs) {
      base = write.type === 'put' ? write.value : undefined
      operands = []
      expiresAtMs = write.type === 'delete' ? -Infinity : write.expiresAtMs
    }
    if (write.type === 'merge') operands.push(write.value)
  }
  if (expiresAtMs <= nowMs) return undefined
  return { value: base && operands.length === 0 ? base : stack(base, operands), expiresAtMs }
}

function stack(under: StoredValue | undefined, operands: Uint8Array[]): StoredValue {
  const stacked = under && 'operands' in under
  const parts = stacked ? [under.operands.bytes] : []
  const bounds = stacked ? [...under.operands.bounds] : []
  let at = parts[0]?.length ?? 0
  for (const operand of operands) {
    parts.push(operand)
    bounds.push(at, at + operand.length)
    at += operand.length
  }
  // The base may be borrowed, and folding runs users' code, which may read again.
  const base = stacked ? under.base : under
  return { base: base?.slice(), operands: { bytes: concatBytes(parts), bounds: Uint32Array.from(bounds) } }
}
