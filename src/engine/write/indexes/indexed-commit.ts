// One commit that indexes or the catalog have a part in. Calls are added one by one, and each
// is taken whole or not at all.
import { ByteReader } from '../../../base/byte-reader.ts'
import { compareBytes, type MaybePromise } from '../../../base/bytes.ts'
import { EXTENDED, NEVER, parseEntry } from '../../../base/entry.ts'
import { failure, type VarveError } from '../../../base/errors.ts'
import { MAX_BATCH_BYTES, MIB } from '../../../base/limits.ts'
import {
  type Batch,
  BUILT_KEYS,
  CATALOG,
  END_OF_CALL,
  HAS_CATALOG,
  HAS_INDEX_KEYS,
  INDEX_KEYS,
  RANGE_DELETE,
  RECEIPT,
} from '../../../lsm/wal/write-batch.ts'
import { CATALOG_KEY, type Catalog, describeKeyspace, listedKeys, readCatalog } from '../../contract/catalog.ts'
import { IndexWriter, type IndexWriterDeps, type Target } from './index-writer.ts'

/** The indexed keyspaces, by id. */
export type Targets = ReadonlyMap<number, Target>

export function keyspaceIdAt(bytes: Uint8Array, at: number): number {
  return bytes[at] < 0x80 ? bytes[at] : new ByteReader(bytes, at).varint()
}

export class IndexedCommit {
  /** Set where a call replaces the catalog. */
  catalog: Catalog | undefined
  readonly #deps: IndexWriterDeps
  readonly #targets: Targets
  readonly #writer: IndexWriter

  constructor(deps: IndexWriterDeps, targets: Targets) {
    this.#deps = deps
    this.#targets = targets
    this.#writer = new IndexWriter(deps)
  }

  /** Gives what is to be logged for this call. It is borrowed until the next. */
  async add({ operations, traits }: Batch): Promise<Batch> {
    const writer = this.#writer
    const { batch } = writer.pending
    const savepoint = writer.pending.savepoint()
    const reader = new ByteReader(operations)
    batch.traits = 0
    // Entries take about as much as their rows.
    batch.out.reserve(operations.length + Math.min(operations.length, MIB))
    try {
      while (!reader.done) {
        const waiting = this.#addOperation(reader, (traits & HAS_CATALOG) !== 0) ?? this.#deps.pacer.due(1)
        if (waiting) await waiting
      }
      if (writer.hasClaims) await writer.settleClaims()
      if (batch.out.length - savepoint.bytes > MAX_BATCH_BYTES) {
        throw failure('TOO_LARGE', `With its index entries, the write takes over ${MAX_BATCH_BYTES} bytes. Split it.`)
      }
      return {
        operations: batch.out.bytes.subarray(savepoint.bytes, batch.out.length),
        count: batch.count - savepoint.count,
        traits: batch.traits | (traits & ~(HAS_INDEX_KEYS | HAS_CATALOG)),
      }
    } catch (error) {
      writer.rollBack(savepoint)
      throw error
    }
  }

  #addOperation(reader: ByteReader, isTrusted: boolean): MaybePromise<void> {
    const writer = this.#writer
    const { batch } = writer.pending
    const type = reader.byte()
    const key = reader.sized()
    const value = reader.sized()
    if (type === END_OF_CALL) return writer.settleClaims()
    // Its row would have taken it, if the keyspace had indexes.
    if (type === INDEX_KEYS) throw outdatedIndexes(undefined)
    if (type === CATALOG) {
      this.catalog = readCatalog(value)
      batch.put(CATALOG_KEY, value)
      return
    }
    if (type === BUILT_KEYS) {
      const target = this.#targets.get(keyspaceIdAt(key, 0)) as Target
      return writer.add(target, key, value.subarray(1, 1 + value[0]), listedKeys(value, 1 + value[0]))
    }
    batch.add(type, key, value)
    const target = isTrusted || type === RECEIPT ? undefined : this.#targets.get(keyspaceIdAt(key, 0))
    if (!target) return
    if (reader.done || reader.byte() !== INDEX_KEYS || compareBytes(reader.sized(), target.stamp) !== 0) {
      throw outdatedIndexes(target)
    }
    const keys = listedKeys(reader.sized())
    if (type === RANGE_DELETE) return writer.clear(target, { start: key, end: value })
    const expiresAtMs = type === EXTENDED ? parseEntry(type, value).expiresAtMs : NEVER
    return writer.replace({ target, primaryKey: key.subarray(target.rows.start.length), expiresAtMs }, keys)
  }
}

function outdatedIndexes(target: Target | undefined): VarveError {
  const names = target?.indexes.map(({ name }) => JSON.stringify(name)).join(', ')
  const stored = target ? `indexes of ${describeKeyspace(target.name)} (${names})` : 'indexes'
  return failure(
    'OUTDATED',
    `The stored ${stored} are not those that this program declares, so it cannot write there. Only a program ` +
      'with the same collection() can. Reload the page if it is outdated. To drop an index, raise the version.',
  )
}
