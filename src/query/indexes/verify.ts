// Compares indexes with their rows, in one snapshot and in bounded memory. Each row's keys are computed again and
// looked up. If an index then holds more entries than were found, its entries are followed back to their rows.
import { entriesOf, type ScannedEntry } from '../../api/codec/batch-decoder.ts'
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { catalogOf } from '../../api/schema/catalog-changes.ts'
import type { Problem } from '../../api/types.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { compareBytes, concatBytes, type KeyRange, mapKeyOf, NO_BYTES } from '../../base/bytes.ts'
import { isFailure } from '../../base/errors.ts'
import {
  describeIndex,
  indexPrefix,
  indexRange,
  KEY_LISTS,
  type ListedKey,
  listedKeys,
} from '../../engine/contract/catalog.ts'
import type { ScanBatch, Store, StoreSnapshot } from '../../engine/contract/store.ts'
import { type IndexEntry, indexEntriesOf, positionOf } from '../reads/entries.ts'
import { notReady, recordOf } from './declare.ts'
import { type OpenIndex, writeRowKeys } from './row-keys.ts'
import { decodeRow, describeRow } from './stored-row.ts'

const ENTRIES_PER_STEP = 256
const NAMED_ROWS = 5

export async function verifyIndexes(
  store: Store,
  codec: KeyspaceCodec,
  indexes: readonly OpenIndex[],
  signal: AbortSignal | undefined,
): Promise<Problem[]> {
  const problems: Problem[] = []
  const snapshot = store.snapshot()
  try {
    for (const index of indexes) {
      const message = await new IndexCheck(store, snapshot, codec, index, signal).run()
      if (message) problems.push({ file: '', message, keyspace: codec.name, index: index.name })
    }
    return problems
  } finally {
    snapshot.release()
  }
}

class IndexCheck {
  readonly #store: Store
  readonly #snapshot: StoreSnapshot
  readonly #codec: KeyspaceCodec
  readonly #index: OpenIndex
  readonly #signal: AbortSignal | undefined
  readonly #prefix: Uint8Array
  readonly #wrongRows = new Set<string>()
  #foundCount = 0

  constructor(store: Store, snapshot: StoreSnapshot, codec: KeyspaceCodec, index: OpenIndex, signal?: AbortSignal) {
    this.#store = store
    this.#snapshot = snapshot
    this.#codec = codec
    this.#index = index
    this.#signal = signal
    this.#prefix = indexPrefix(codec.id)
  }

  /** Says what is wrong, if anything is. An index that is not stored as declared, or not built yet, is passed over. */
  async run(): Promise<string | undefined> {
    const name = describeIndex(this.#codec.name, this.#index.name)
    try {
      const record = recordOf(await catalogOf(this.#store, this.#snapshot), this.#codec, this.#index)
      if (record?.state === 'failed') return notReady(name, record).message
      if (record?.state === 'ready') await this.#compare()
    } catch (error) {
      if (!isFailure(error, 'CORRUPT')) throw error
      return `The ${name} cannot be checked: ${error.message}`
    }
    if (this.#wrongRows.size === 0) return undefined
    const rows = `${[...this.#wrongRows].join(', ')}${this.#wrongRows.size === NAMED_ROWS ? ' and perhaps others' : ''}`
    return `The ${name} disagrees with the rows ${rows}. Raise the index's version, so that it is built again.`
  }

  async #compare(): Promise<void> {
    const range = indexRange(this.#codec.id, this.#index.id)
    await this.#each(this.#codec.range, (batch) => Promise.all(entriesOf(batch).map((row) => this.#checkRow(row))))
    let storedCount = 0
    await this.#each(range, ({ count }) => (storedCount += count))
    if (storedCount === this.#foundCount) return
    await this.#each(range, (batch) =>
      Promise.all(indexEntriesOf(batch, range.start.length).map((entry) => this.#checkEntry(entry))),
    )
  }

  async #checkRow(row: ScannedEntry): Promise<void> {
    const primaryKey = row.key.subarray(this.#codec.prefix.length)
    const keys = this.#keysOf(row)
    const list = await this.#read(concatBytes([this.#prefix, Uint8Array.of(KEY_LISTS), primaryKey]))
    const listed = new Set(listedKeys(list ?? NO_BYTES, 1).map(({ bytes }) => mapKeyOf(bytes)))
    const expiresAtMs = await this.#store.expiryOf(row.key, this.#snapshot)
    let isRight = keys !== undefined
    for (const key of keys ?? []) {
      const storedKey = this.#storedKeyOf(key, primaryKey)
      const isHeld = !key.isClaim || compareBytes((await this.#read(storedKey)) ?? NO_BYTES, primaryKey) === 0
      isRight &&= isHeld && listed.has(mapKeyOf(key.bytes))
      isRight &&= (await this.#store.expiryOf(storedKey, this.#snapshot)) === expiresAtMs
      this.#foundCount++
    }
    if (!isRight) await this.#note(row.key, row.key)
  }

  async #checkEntry(entry: IndexEntry): Promise<void> {
    const { primaryKey } = entry
    const key = concatBytes([this.#codec.prefix, primaryKey])
    const found = this.#store.get(key, this.#snapshot)
    const value = found instanceof Promise ? await found : found
    const keys = (value && this.#keysOf({ key, value })) ?? []
    if (keys.some(({ bytes }) => compareBytes(bytes, entry.key.subarray(this.#prefix.length)) === 0)) return
    // It is stored under one of these, depending on whether it is a claim.
    for (const witness of [entry.key, positionOf(entry)]) await this.#note(key, witness)
  }

  /**
   * A snapshot does not stop the clock, so `witness` may have expired since it was scanned, and all that goes with it.
   */
  async #note(rowKey: Uint8Array, witness: Uint8Array): Promise<void> {
    const isLive = (await this.#store.expiryOf(witness, this.#snapshot)) !== undefined
    if (isLive && this.#wrongRows.size < NAMED_ROWS) this.#wrongRows.add(describeRow(this.#codec, rowKey))
  }

  /** Undefined for a row that the index would refuse. */
  #keysOf(row: ScannedEntry): ListedKey[] | undefined {
    const out = new ByteWriter(64)
    try {
      writeRowKeys(out, this.#codec, this.#index, ...decodeRow(this.#codec, row))
      return listedKeys(out.view())
    } catch (error) {
      if (isFailure(error, 'CORRUPT') || isFailure(error, 'IO')) throw error
    }
  }

  #storedKeyOf({ bytes, isClaim }: ListedKey, primaryKey: Uint8Array): Uint8Array {
    return concatBytes([this.#prefix, bytes, isClaim ? NO_BYTES : primaryKey])
  }

  async #read(key: Uint8Array): Promise<Uint8Array | undefined> {
    const found = this.#store.get(key, this.#snapshot)
    return ((found instanceof Promise ? await found : found) as Uint8Array | undefined)?.slice()
  }

  async #each(range: KeyRange, visit: (batch: ScanBatch) => unknown): Promise<void> {
    const scan = this.#store.scan({ ...range, reverse: false, keysOnly: false, snapshot: this.#snapshot })
    try {
      for (let done = false; !done && this.#wrongRows.size < NAMED_ROWS; await this.#store.pace()) {
        this.#signal?.throwIfAborted()
        const batch = await scan.next(ENTRIES_PER_STEP)
        await visit(batch)
        done = batch.done
      }
    } finally {
      scan.close()
    }
  }
}
