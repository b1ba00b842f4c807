// Builds indexes in steps. Each step commits the entries of some rows together with how far it got, as a transaction
// that has read those rows. So a kill loses one step, memory holds one, and other tabs may write, or build, meanwhile.
import { entriesOf, type ScannedEntry } from '../../api/codec/batch-decoder.ts'
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { DbContext } from '../../api/db-context.ts'
import { Reads } from '../../api/reads.ts'
import { type Attempt, changeCatalog } from '../../api/schema/catalog-changes.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { compareBytes, concatBytes, keyAfter, mapKeyOf, NO_BYTES } from '../../base/bytes.ts'
import { asFailure, failure, isFailure, type VarveError } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import {
  type Catalog,
  type IndexRecord,
  indexPrefix,
  KEY_LISTS,
  listedKeys,
  writeListedKey,
} from '../../engine/contract/catalog.ts'
import type { LongCallOptions } from '../../engine/contract/event-types.ts'
import type { Store } from '../../engine/contract/store.ts'
import { BUILT_KEYS, HAS_INDEX_KEYS } from '../../lsm/wal/write-batch.ts'
import { recordOf } from './declare.ts'
import { type OpenIndex, writeRowKeys } from './row-keys.ts'
import { decodeRow, describeRow } from './stored-row.ts'

const FIRST_STEP_ROWS = 256
const MAX_STEP_ROWS = 4096
const MAX_STEP_BYTES = MIB
const ROWS_PER_FETCH = 1024
const NAMED_FAILURES = 10

/** An index, and its record in the catalog that the step will commit. */
type Building = [index: OpenIndex, record: IndexRecord]

export class Build {
  readonly #store: Store
  readonly #codec: KeyspaceCodec
  readonly #indexes: readonly OpenIndex[]
  readonly #list = new ByteWriter()
  #stepRows = FIRST_STEP_ROWS
  /** Of the step that was made last. */
  #rowCount = 0
  /**
   * The write queue refuses a whole step for one repeated unique key. From then on the build looks for them itself, in
   * the index and among these, the step's own.
   */
  #claims: Map<string, Uint8Array> | undefined

  constructor(store: Store, codec: KeyspaceCodec, indexes: readonly OpenIndex[]) {
    this.#store = store
    this.#codec = codec
    this.#indexes = indexes
  }

  /** `onProgress` counts rows. */
  async run(declared: Catalog, { signal, onProgress }: LongCallOptions): Promise<void> {
    let catalog = declared
    let done = 0
    let total: number | undefined
    while (this.#building(catalog).length > 0) {
      signal?.throwIfAborted()
      try {
        if (onProgress) total ??= await this.#countRows()
        catalog = await changeCatalog(this.#store, 'relaxed', (stored, attempt) => this.#step(stored, attempt))
      } catch (error) {
        if (isFailure(error, 'CORRUPT')) catalog = await this.#giveUp(error)
        else if (isFailure(error, 'CONSTRAINT') && !this.#claims) this.#claims = new Map()
        else throw error
        continue
      }
      this.#stepRows = Math.min(4 * this.#stepRows, MAX_STEP_ROWS)
      done += this.#rowCount
      // Rows may come and go meanwhile, and an earlier open may have done some.
      if (total !== undefined)
        onProgress?.({ done: this.#building(catalog).length > 0 ? Math.min(done, total) : total, total })
    }
  }

  #countRows(): Promise<number> {
    return new Reads(new DbContext(this.#store, new Map(), 'relaxed'), this.#codec).count()
  }

  /** Those that have got equally far are built together. */
  #building(catalog: Catalog): Building[] {
    const building = this.#indexes.flatMap((index): Building[] => {
      const record = recordOf(catalog, this.#codec, index)
      return record?.state === 'building' ? [[index, record]] : []
    })
    const progressOf = ([, { builtThrough = NO_BYTES }]: Building) => builtThrough
    return building.filter((other) => compareBytes(progressOf(other), progressOf(building[0])) === 0)
  }

  #giveUp(damage: VarveError): Promise<Catalog> {
    return changeCatalog(this.#store, 'relaxed', (catalog) => {
      for (const [, record] of this.#building(catalog)) {
        noteFailure(record, damage)
        finish(record)
      }
      return catalog
    })
  }

  async #step(catalog: Catalog, attempt: Attempt): Promise<Catalog | undefined> {
    const building = this.#building(catalog)
    this.#rowCount = 0
    this.#claims?.clear()
    if (building.length === 0) return undefined
    const { range } = this.#codec
    let { builtThrough } = building[0][1]
    const start = builtThrough ? keyAfter(builtThrough) : range.start
    // A step that keeps losing to other tabs' writes reads less each time.
    const maxRows = Math.ceil(this.#stepRows / 2 ** Math.min(attempt.lostCount, 12))
    const scan = this.#store.scan({
      start,
      end: range.end,
      reverse: false,
      keysOnly: false,
      snapshot: attempt.snapshot,
    })
    let isDone = false
    try {
      while (!isDone && this.#rowCount < maxRows && attempt.batch.out.length < MAX_STEP_BYTES) {
        const batch = await scan.next(Math.min(maxRows - this.#rowCount, ROWS_PER_FETCH))
        for (const row of entriesOf(batch)) {
          this.#writeKeys(row, building)
          if (this.#claims) await this.#dropRepeatedClaims(row.key, building, attempt, this.#claims)
          attempt.batch.instruct(BUILT_KEYS, HAS_INDEX_KEYS, row.key, this.#list.view())
          builtThrough = row.key
        }
        this.#rowCount += batch.count
        isDone = batch.done
        await this.#store.pace()
      }
    } finally {
      scan.close()
    }
    attempt.reads.push({ start, end: isDone || !builtThrough ? range.end : keyAfter(builtThrough) })
    if (builtThrough) await this.#prefetchKeyLists(start, builtThrough)
    for (const [, record] of building) {
      record.builtThrough = builtThrough?.slice()
      if (isDone) finish(record)
    }
    return catalog
  }

  /** The write queue gets each row's key list. On IndexedDB that waits for each page in turn, unless a scan has cached it. */
  async #prefetchKeyLists(firstRow: Uint8Array, lastRow: Uint8Array): Promise<void> {
    const { id, prefix } = this.#codec
    const [start, end] = [firstRow, keyAfter(lastRow)].map((row) =>
      concatBytes([indexPrefix(id, KEY_LISTS), row.subarray(prefix.length)]),
    )
    const scan = this.#store.scan({ start, end, reverse: false, keysOnly: true })
    try {
      while (!(await scan.next(MAX_STEP_ROWS)).done) await this.#store.pace()
    } finally {
      scan.close()
    }
  }

  /** Leaves the value of a BUILT_KEYS instruction in `#list`. */
  #writeKeys(row: ScannedEntry, building: Building[]): void {
    const list = this.#list
    list.length = 0
    list.byte(building.length)
    for (const [{ id }] of building) list.byte(id)
    let decoded: [key: unknown, value: unknown] | undefined
    for (const [index, record] of building) {
      const start = list.length
      try {
        decoded ??= decodeRow(this.#codec, row)
        writeRowKeys(list, this.#codec, index, decoded[0], decoded[1])
      } catch (error) {
        list.length = start
        noteFailure(record, asFailure(error, 'Reading a row'))
      }
    }
  }

  async #dropRepeatedClaims(
    rowKey: Uint8Array,
    building: Building[],
    { snapshot, reads }: Attempt,
    claims: Map<string, Uint8Array>,
  ) {
    const codec = this.#codec
    const list = this.#list
    const keys = listedKeys(list.copy(), 1 + building.length)
    list.length = 1 + building.length
    for (const key of keys) {
      if (key.isClaim) {
        const entryKey = concatBytes([indexPrefix(codec.id), key.bytes])
        reads.push({ start: entryKey, end: keyAfter(entryKey) })
        const stored = this.#store.get(entryKey, snapshot)
        const holder = (stored instanceof Promise ? await stored : stored) as Uint8Array | undefined
        const held = claims.get(mapKeyOf(key.bytes)) ?? (holder && concatBytes([codec.prefix, holder]))
        if (held && compareBytes(held, rowKey) !== 0) {
          const [, record] = building.find(([{ id }]) => id === key.bytes[0]) as Building
          const message = `Row ${describeRow(codec, rowKey)} has the same key as row ${describeRow(codec, held)}.`
          noteFailure(record, failure('CONSTRAINT', message))
          continue
        }
        claims.set(mapKeyOf(key.bytes), rowKey)
      }
      writeListedKey(list, key)
    }
  }
}

function noteFailure(record: IndexRecord, { code, message }: VarveError): void {
  record.failures ??= { count: 0, code, messages: [] }
  if (++record.failures.count <= NAMED_FAILURES) record.failures.messages.push(message)
}

function finish(record: IndexRecord): void {
  record.builtThrough = undefined
  record.state = record.failures ? 'failed' : 'ready'
}
