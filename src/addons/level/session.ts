// One opening of a VarveLevel: the work behind its methods, on keys and values that are already encoded.

import { isEmpty } from '../../api/arguments/bounds.ts'
import { encodeOperation } from '../../api/codec/encode-batch.ts'
import { tooLarge } from '../../api/codec/keyspace-codec.ts'
import { returnScratch, takeScratch } from '../../api/codec/scratch.ts'
import { internalsOf } from '../../api/internals.ts'
import { open } from '../../api/open.ts'
import { Reads } from '../../api/reads.ts'
import { VarveSnapshot } from '../../api/snapshot.ts'
import { WaitGroup } from '../../base/async/serial.ts'
import { DELETE, NEVER, PUT } from '../../base/entry.ts'
import { failure, isFailure } from '../../base/errors.ts'
import { MAX_BATCH_BYTES } from '../../base/limits.ts'
import type { Durability, Store } from '../../engine/contract/store.ts'
import { WriteBatch } from '../../lsm/wal/write-batch.ts'
import type { Storage } from '../../storage/storage.ts'
import { Sizes } from '../../tools/sizes.ts'
import { rethrow } from './errors.ts'
import { CODECS, type Data, type Format, storedRange } from './formats.ts'
import { type RangeOptions, RangeReader } from './range-reader.ts'
import { readOptionsOf, type SnapshotOption } from './snapshot.ts'
import { TUNING, type VarveLevelOpenOptions, type VarveLevelWriteOptions } from './types.ts'

export interface Write {
  type: 'put' | 'del'
  key: Data
  value?: Data
}

const PASSED_ON = ['createIfMissing', 'errorIfExists', ...TUNING] as const
const DELETES_PER_BATCH = 1024

export async function openSession(location: string | Storage, options: VarveLevelOpenOptions): Promise<Session> {
  const { compression = true } = options
  try {
    return new Session(
      await open(location, {
        ...Object.fromEntries(PASSED_ON.map((name) => [name, options[name]])),
        compression: typeof compression === 'string' ? compression : compression ? 'lz4' : 'none',
        keyEncoding: 'bytes',
        valueEncoding: 'bytes',
      }),
    )
  } catch (error) {
    // Level has no codes for these two, so its users look for these words.
    if (isFailure(error, 'NOT_FOUND')) throw failure('NOT_FOUND', `The database does not exist. ${error.message}`)
    if (isFailure(error, 'EXISTS')) throw failure('EXISTS', `The database exists. ${error.message}`)
    rethrow(error)
  }
}

export class Session {
  readonly store: Store
  /** By the format of the values. */
  readonly reads: Record<Format, Reads>
  readonly sizes: Sizes
  readonly #durability: Durability
  readonly #running = new WaitGroup()

  constructor(database: object) {
    const { store, context } = internalsOf(database)
    this.store = store
    this.reads = { utf8: new Reads(context, CODECS.utf8), view: new Reads(context, CODECS.view) }
    this.sizes = new Sizes(store)
    this.#durability = context.durability
  }

  /** For a call of several steps, which `close` must wait for. */
  track<T>(call: Promise<T>): Promise<T> {
    return this.#running.track(call).catch(rethrow)
  }

  write(writes: readonly Write[], { sync }: VarveLevelWriteOptions): Promise<void> {
    const out = takeScratch()
    try {
      const batch = new WriteBatch(out)
      for (const { type, key, value } of writes) {
        // A Level encoding may return undefined. As null it reaches the codec, which refuses it
        // with Level's error code.
        encodeOperation(batch, CODECS.view, type === 'put' ? PUT : DELETE, key, value ?? null, NEVER)
        if (out.length > MAX_BATCH_BYTES) throw tooLarge('The batch', out.length, MAX_BATCH_BYTES)
      }
      return this.store.write(batch.view(), sync ? 'strict' : this.#durability).catch(rethrow)
    } finally {
      returnScratch(out)
    }
  }

  async hasMany(keys: Data[], options: SnapshotOption): Promise<boolean[]> {
    const given = readOptionsOf(options)
    const own = given ? undefined : new VarveSnapshot(this.store)
    const readOptions = given ?? { snapshot: own }
    try {
      return await Promise.all(keys.map((key) => this.reads.view.has(key, readOptions)))
    } finally {
      own?.close()
    }
  }

  /** One range delete, unless a limit or a snapshot picks out the keys. */
  async clear(options: RangeOptions & VarveLevelWriteOptions): Promise<void> {
    if (options.limit >= 0 || options.snapshot) return this.#deleteEach(options)
    const range = storedRange(options)
    if (isEmpty(range)) return
    return this.store.write(new WriteBatch().deleteRange(range).view(), options.sync ? 'strict' : this.#durability)
  }

  async close(): Promise<void> {
    await this.#running.ended()
    return this.store.close().catch(rethrow)
  }

  async #deleteEach(options: RangeOptions & VarveLevelWriteOptions): Promise<void> {
    const reader = new RangeReader<Uint8Array>(this.store, 'keys', { ...options, keyEncoding: 'view' })
    try {
      for (let left = options.limit < 0 ? Infinity : options.limit; left > 0; ) {
        const keys = await reader.read(Math.min(left, DELETES_PER_BATCH))
        if (keys.length === 0) break
        const deletes = keys.map((key): Write => ({ type: 'del', key }))
        await this.write(deletes, options)
        left -= keys.length
      }
    } finally {
      reader.close()
    }
  }
}
