// Writes entries, in stored order, as one level: tables, each with a segment for its large values.
import { NO_BYTES } from '../../base/bytes.ts'
import { encodeEntry, type ParsedEntry } from '../../base/entry.ts'
import { fileName } from '../../base/file-names.ts'
import { KIB, MIB } from '../../base/limits.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { TableBuilder } from '../../kernel/table-builder.ts'
import type { ValueFile } from '../../lsm/manifest/version.ts'
import { finishTable } from '../../lsm/table/finish-table.ts'
import type { TableSummary } from '../../lsm/table/summary.ts'
import { SegmentWriter } from '../../lsm/value-log/segment-writer.ts'
import type { Append } from '../new-database.ts'

const BLOCK_BYTES = 4 * KIB
const LARGE_VALUE_BYTES = 4 * KIB
/** Of keys and values before compression, large ones included. */
const TABLE_BYTES = 16 * MIB

export class LevelWriter {
  readonly tables: (TableSummary & { number: number })[] = []
  readonly valueFiles: ValueFile[] = []
  /** The next table's segment takes this id. The table and the segment's file take the two numbers after it. */
  nextNumber = 1
  readonly #kernel: Kernel
  readonly #append: Append
  readonly #builder: TableBuilder
  readonly #unwritten: Parameters<Append>[] = []
  #segment: SegmentWriter | undefined
  #addedBytes = 0

  constructor(kernel: Kernel, append: Append) {
    this.#kernel = kernel
    this.#append = append
    this.#builder = new TableBuilder(kernel, BLOCK_BYTES, 'lz4')
  }

  /** Returns a promise where there is something to write. */
  add(key: Uint8Array, sequence: number, content: ParsedEntry, isNewKey: boolean): Promise<void> | undefined {
    if (isNewKey && this.#addedBytes >= TABLE_BYTES) this.#endTable()
    const { type, value } = content
    this.#addedBytes += key.length + value.length
    const isLarge = type === 'put' && value.length >= LARGE_VALUE_BYTES
    const stored = encodeEntry(isLarge ? { ...content, value: NO_BYTES, address: this.#separate(key, value) } : content)
    if (this.#builder.add(key, sequence, ...stored) >= MIB)
      this.#unwritten.push([fileName('sst', this.nextNumber + 1), this.#builder.drain(), false])
    return this.#unwritten.length > 0 ? this.#write() : undefined
  }

  finish(): Promise<void> {
    this.#endTable()
    return this.#write()
  }

  #separate(key: Uint8Array, value: Uint8Array) {
    const name = fileName('vlog', this.nextNumber + 2)
    const range = { first: this.nextNumber, count: 1, limitBytes: Infinity }
    this.#segment ??= new SegmentWriter(this.#kernel, range, (bytes, ends) => this.#unwritten.push([name, bytes, ends]))
    return this.#segment.add(key, value)
  }

  #endTable(): void {
    const table = finishTable(this.#kernel, this.#builder)
    if (!table) return
    const number = this.nextNumber + 1
    this.#unwritten.push([fileName('sst', number), table.tail, true])
    this.tables.push({ ...table.summary, number })
    this.#segment?.finish()
    for (const { segment, bytes } of this.#segment?.written ?? [])
      this.valueFiles.push({ number: number + 1, bytes, recordBytes: bytes, segments: [segment] })
    this.#segment = undefined
    this.#addedBytes = 0
    this.nextNumber += 3
  }

  async #write(): Promise<void> {
    for (const part of this.#unwritten.splice(0)) await this.#append(...part)
  }
}
