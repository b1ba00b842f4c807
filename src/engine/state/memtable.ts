import { assert } from '../../base/assert.ts'
import { ByteReader } from '../../base/byte-reader.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { compareBytes } from '../../base/bytes.ts'
import { TextDecoder } from '../../base/globals.ts'
import { RefCounted } from '../../base/memory/ref-counted.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { MemtableRegion, memtableCost } from '../../kernel/memtable.ts'
import type { RangeTombstone } from '../../lsm/manifest/version.ts'
import type { Batch } from '../../lsm/wal/write-batch.ts'
import { HAS_RANGE_DELETE, HAS_RECEIPT, RANGE_DELETE, RECEIPT, WriteBatch } from '../../lsm/wal/write-batch.ts'

const decoder = new TextDecoder()

export function batchCost({ operations, count }: Batch): number {
  return memtableCost(operations.length, count)
}

/** The writes that are not in a table yet: entries in the kernel, range tombstones and receipts beside them. */
export class Memtable extends RefCounted {
  readonly region: MemtableRegion
  rangeTombstones: RangeTombstone[] = []
  readonly receipts = new Map<string, number>()
  bytes = 0
  /** Set aside for the write that is being logged, so that `remember` cannot take its place. */
  promisedBytes = 0
  count = 0
  traits = 0
  /** Set when it is sealed: its last sequence, and the lowest number that a later log can have. */
  lastSequence = 0
  nextLog = 0
  readonly #capacityBytes: number

  constructor(kernel: Kernel, capacityBytes: number) {
    const region = new MemtableRegion(kernel, capacityBytes)
    super(() => region.free())
    this.region = region
    this.#capacityBytes = capacityBytes
  }

  fits(bytes: number): boolean {
    return this.bytes + bytes <= this.#capacityBytes
  }

  apply({ operations, count, traits }: Batch, firstSequence: number): void {
    assert(this.fits(memtableCost(operations.length, count)), 'a batch fits into its memtable')
    this.region.apply(operations, firstSequence)
    this.bytes += memtableCost(operations.length, count)
    this.promisedBytes = 0
    this.count += count
    this.traits |= traits
    if (traits & (HAS_RANGE_DELETE | HAS_RECEIPT))
      this.#noteTombstonesAndReceipts(new ByteReader(operations), firstSequence)
  }

  /** Replaces an operand with the value that a read has merged up to it, if it is here and there is space. */
  remember(key: Uint8Array, sequence: number, value: Uint8Array, expiresAtMs: number): boolean {
    if (!this.fits(this.promisedBytes + key.length + value.length + 32)) return false
    const { operations } = new WriteBatch(new ByteWriter(key.length + value.length + 48))
      .put(key, value, expiresAtMs)
      .view()
    const isReplaced = this.region.replaceVersion(operations, sequence)
    if (isReplaced) this.bytes += operations.length
    return isReplaced
  }

  /** Every batch from another tab ends in a receipt, so the entries are stepped over without making anything. */
  #noteTombstonesAndReceipts(reader: ByteReader, firstSequence: number): void {
    for (let sequence = firstSequence; !reader.done; sequence++) {
      const type = reader.byte()
      if (type !== RECEIPT && type !== RANGE_DELETE) {
        reader.skip(reader.varint())
        reader.skip(reader.varint())
        continue
      }
      const key = reader.sized()
      const value = reader.sized()
      if (type === RECEIPT) this.receipts.set(decoder.decode(key), new ByteReader(value).varint())
      else if (compareBytes(key, value) < 0)
        this.rangeTombstones.push({ start: key.slice(), end: value.slice(), sequence })
    }
  }
}
