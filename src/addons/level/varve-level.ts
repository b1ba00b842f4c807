import type * as Level from 'abstract-level'
import { AbstractLevel, type Transcoder } from 'abstract-level'
import { platform } from '#platform'
import { destroy } from '../../api/open.ts'
import type { KeyRange } from '../../base/bytes.ts'
import { messageOf } from '../../base/errors.ts'
import { isStorage } from '../../storage/is-storage.ts'
import type { Storage } from '../../storage/storage.ts'
import { levelError, rethrow } from './errors.ts'
import { type Data, type Format, storedRange } from './formats.ts'
import { makeLevelHandle } from './handles.ts'
import { makeIterator } from './iterators.ts'
import type { RangeOptions } from './range-reader.ts'
import { openSession, type Session, type Write } from './session.ts'
import { LevelSnapshot, readOptionsOf, type SnapshotOption } from './snapshot.ts'
import type { VarveLevelOpenOptions, VarveLevelOptions, VarveLevelWriteOptions } from './types.ts'

interface GetOptions extends SnapshotOption {
  valueEncoding: Format
}

interface KeyOptions<K> {
  keyEncoding?: string | Transcoder.PartialEncoder<K>
}

/** Whether tabs share the database at this location. Its owner may then be another tab. */
const isShared = (location: string | Storage): boolean =>
  (typeof location === 'string' || !!location?.sharing) && platform.openShared !== undefined

/** Adds Varve's options to the type of `open`, and `sync` to those of the writes. */
export interface VarveLevel<KDefault = string, VDefault = string> {
  /** The inherited type names the subclass, which would keep a VarveLevel from passing as an AbstractLevel. */
  hooks: AbstractLevel<Data, KDefault, VDefault>['hooks']
  open(options?: VarveLevelOpenOptions): Promise<void>
  put(key: KDefault, value: VDefault): Promise<void>
  put<K = KDefault, V = VDefault>(
    key: K,
    value: V,
    options: Level.AbstractPutOptions<K, V> & VarveLevelWriteOptions,
  ): Promise<void>
  del(key: KDefault): Promise<void>
  del<K = KDefault>(key: K, options: Level.AbstractDelOptions<K> & VarveLevelWriteOptions): Promise<void>
  batch(operations: Level.AbstractBatchOperation<this, KDefault, VDefault>[]): Promise<void>
  batch<K = KDefault, V = VDefault>(
    operations: Level.AbstractBatchOperation<this, K, V>[],
    options: Level.AbstractBatchOptions<K, V> & VarveLevelWriteOptions,
  ): Promise<void>
  batch(): Level.AbstractChainedBatch<this, KDefault, VDefault> & {
    write(options: VarveLevelWriteOptions): Promise<void>
  }
}

/** An abstract-level database on Varve: a directory in Node, and in a browser an IndexedDB name that tabs share. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the interface only retypes inherited methods
export class VarveLevel<KDefault = string, VDefault = string> extends AbstractLevel<Data, KDefault, VDefault> {
  readonly location: string | Storage
  /** Set while the database is open. abstract-level makes no call that needs it at any other time. */
  #session!: Session
  #openFailure: { cause: unknown } | undefined

  constructor(location: string | Storage, options?: VarveLevelOptions<KDefault, VDefault>) {
    if (!isStorage(location) && (typeof location !== 'string' || location === '')) {
      throw new TypeError("The first argument 'location' must be a non-empty string, or a storage")
    }
    const manifest = {
      encodings: { utf8: true, view: true },
      createIfMissing: true,
      errorIfExists: true,
      explicitSnapshots: true,
      has: true,
      getSync: !isShared(location),
      signals: { iterators: true },
      additionalMethods: { approximateSize: true, compactRange: true },
    }
    super(manifest, options)
    this.location = location
    makeLevelHandle(this, VarveLevel.prototype)
  }

  /** Removes a closed database's own files. */
  static destroy(location: string | Storage): Promise<void> {
    return destroy(location).catch(rethrow)
  }

  override deferAsync<T>(call: () => Promise<T>, options?: Level.AbstractDeferOptions): Promise<T> {
    return super.deferAsync(call, options).catch((error) => this.#explain(error))
  }

  /** The stored bytes of the keys from `start` up to `end`, to within a block. Recent writes do not count yet. */
  async approximateSize<K = KDefault>(start: K, end: K, options?: KeyOptions<K>): Promise<number> {
    if (this.status === 'opening') return this.deferAsync(() => this.approximateSize(start, end, options))
    const range = this.#rangeOf(start, end, 'lt', options)
    return this.#session.track(this.#session.sizes.bytesIn(range))
  }

  /** Compacts the keys from `start` to `end`, both included, and gives back their dead space. */
  async compactRange<K = KDefault>(start: K, end: K, options?: KeyOptions<K>): Promise<void> {
    if (this.status === 'opening') return this.deferAsync(() => this.compactRange(start, end, options))
    const range = this.#rangeOf(start, end, 'lte', options)
    return this.#session.track(this.#session.store.compact(range, {}))
  }

  /** @internal */
  async _open(options: VarveLevelOpenOptions): Promise<void> {
    const { location } = this
    this.#openFailure = undefined
    try {
      const isName = typeof location === 'string' && isShared(location)
      this.#session = await openSession(isName ? (options.prefix ?? '') + location : location, options)
    } catch (cause) {
      this.#openFailure = { cause }
      // This marks the open that abstract-level starts by itself. It reports that one's failure to nobody.
      if (options.passive === false) console.error(cause)
      throw cause
    }
  }

  /** @internal */
  _close(): Promise<void> {
    return this.#session.close()
  }

  /** @internal */
  _get(key: Data, options: GetOptions): Promise<unknown> {
    return this.#session.reads[options.valueEncoding].get(key, readOptionsOf(options)).catch(rethrow)
  }

  /** @internal */
  _getSync(key: Data, options: GetOptions): unknown {
    try {
      return this.#session.reads[options.valueEncoding].getSync(key, readOptionsOf(options))
    } catch (error) {
      rethrow(error)
    }
  }

  /** @internal */
  _getMany(keys: Data[], options: GetOptions): Promise<unknown[]> {
    return this.#session.track(this.#session.reads[options.valueEncoding].getMany(keys, readOptionsOf(options)))
  }

  /** @internal */
  _has(key: Data, options: SnapshotOption): Promise<boolean> {
    return this.#session.reads.view.has(key, readOptionsOf(options)).catch(rethrow)
  }

  /** @internal */
  _hasMany(keys: Data[], options: SnapshotOption): Promise<boolean[]> {
    return this.#session.track(this.#session.hasMany(keys, options))
  }

  /** @internal */
  _put(key: Data, value: Data, options: VarveLevelWriteOptions): Promise<void> {
    return this.#session.write([{ type: 'put', key, value }], options)
  }

  /** @internal */
  _del(key: Data, options: VarveLevelWriteOptions): Promise<void> {
    return this.#session.write([{ type: 'del', key }], options)
  }

  /** @internal */
  _batch(writes: Write[], options: VarveLevelWriteOptions): Promise<void> {
    return this.#session.write(writes, options)
  }

  /** @internal */
  _clear(options: RangeOptions & VarveLevelWriteOptions): Promise<void> {
    return this.#session.track(this.#session.clear(options))
  }

  /** @internal */
  _iterator(options: RangeOptions): object {
    return makeIterator(this, this.#session.store, 'entries', options)
  }

  /** @internal */
  _keys(options: RangeOptions): object {
    return makeIterator(this, this.#session.store, 'keys', options)
  }

  /** @internal */
  _values(options: RangeOptions): object {
    return makeIterator(this, this.#session.store, 'values', options)
  }

  /** @internal */
  _snapshot(options: object): object {
    return new LevelSnapshot(this.#session.store, options)
  }

  #rangeOf<K>(start: K, end: K, upper: 'lt' | 'lte', options?: KeyOptions<K>): KeyRange {
    if (this.status !== 'open') throw levelError('LEVEL_DATABASE_NOT_OPEN', 'Database is not open', this.#openFailure)
    if (start === undefined || end === undefined) throw new TypeError("The arguments 'start' and 'end' are required")
    const encoding = this.keyEncoding(options?.keyEncoding as Transcoder.MixedEncoding<K, Data, K>)
    return storedRange({ gte: encoding.encode(start), [upper]: encoding.encode(end) })
  }

  /** abstract-level says only that the database is not open. The reason may be all that the user needs. */
  #explain(error: Error & { code?: string }): never {
    if (!this.#openFailure || error.code !== 'LEVEL_DATABASE_NOT_OPEN') throw error
    const { cause } = this.#openFailure
    if (error.message.includes(messageOf(cause))) throw error
    throw levelError(error.code, `${error.message}: ${messageOf(cause)}`, { cause: error.cause ?? cause })
  }
}
