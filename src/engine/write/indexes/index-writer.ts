// Turns the rows of one commit into writes to their indexes. It works on bytes alone, and runs no user's code: each row
// comes with its index keys, and its stored key list says which entries it had. contract/catalog.ts has the layout.
//
//   put "7" with the keys {a, b}, where its list says {a, c}   →   delete entry c, put entry b, put the list {a, b}
//
// Claims are put last, when the call has given up all its old ones, so that two rows may swap a unique key.
// Expired lists and claims are read too, since a clock that is set back would show their entries again.
import type { Pacer } from '../../../base/async/pacer.ts'
import { ByteWriter } from '../../../base/byte-writer.ts'
import { compareBytes, concatBytes, type KeyRange, type MaybePromise, mapKeyOf, NO_BYTES } from '../../../base/bytes.ts'
import { NEVER } from '../../../base/entry.ts'
import { failure, type VarveError } from '../../../base/errors.ts'
import { describeEncodedKey } from '../../../encoding/describe-key.ts'
import {
  describeIndex,
  type IndexedKeyspace,
  indexRange,
  KEY_LISTS,
  type ListedKey,
  listedKeys,
  writeListedKey,
} from '../../contract/catalog.ts'
import { HAS_EXPIRED, type PointReader } from '../../read/point-reader.ts'
import { Scan, type ScanDeps } from '../../read/scan.ts'
import type { LsmState } from '../../state/lsm-state.ts'
import { borrowKey } from './key-builder.ts'
import { PendingEntries, type Savepoint } from './pending-entries.ts'

/** A time at which nothing has expired that could ever be read. */
const LONG_AGO = 0
const KEYS_PER_STEP = 1024
const KEY_LIST_ID = Uint8Array.of(KEY_LISTS)

export interface IndexWriterDeps extends Omit<ScanDeps, 'checkOpen'> {
  lsm: LsmState
  reader: PointReader
  pacer: Pacer
  now(): number
}

export interface Target extends IndexedKeyspace {
  keyEncoding: string | undefined
  rows: KeyRange
  /** What its key lists and entries start with. */
  prefix: Uint8Array
}

export interface Row {
  target: Target
  primaryKey: Uint8Array
  expiresAtMs: number
}

interface Claim {
  row: Row
  key: Uint8Array
  /** The number, among the pending entries, of the key list that makes this claim. */
  list: number
}

export class IndexWriter {
  readonly pending = new PendingEntries()
  readonly #deps: IndexWriterDeps
  readonly #list = new ByteWriter()
  #claims: Claim[] = []
  /** Pending key lists that a later write of the same row has replaced. Their claims are void. */
  readonly #replaced = new Set<number>()

  constructor(deps: IndexWriterDeps) {
    this.#deps = deps
  }

  rollBack(savepoint: Savepoint): void {
    this.pending.rollBack(savepoint)
    this.#claims = []
    this.#replaced.clear()
  }

  /** Gives the row exactly these entries. Returns no promise for a new row, unless the storage had to be asked. */
  replace(row: Row, keys: readonly ListedKey[]): Promise<void> | undefined {
    const stored = this.#read(this.#listKey(row))
    if (stored) return this.#replaceStored(row, keys, stored)
    if (keys.length > 0) this.#write(row, keys, keys)
  }

  /**
   * For a build: gives a stored row these entries in the indexes `ids`, which have none for it, and keeps its others.
   */
  add(target: Target, rowKey: Uint8Array, ids: Uint8Array, keys: readonly ListedKey[]): MaybePromise<void> {
    const { lsm, reader } = this.#deps
    const expiry = lsm.readState.hasExpiry ? reader.expiryOf(rowKey, undefined, LONG_AGO) : NEVER
    return andThen(expiry, (expiresAtMs) => {
      if (expiresAtMs === undefined || expiresAtMs === HAS_EXPIRED) return
      const row = { target, primaryKey: rowKey.subarray(target.rows.start.length), expiresAtMs }
      return andThen(this.#read(this.#listKey(row)), (list) => {
        const kept = list ? listedKeys(list, 1).filter(({ bytes }) => !ids.includes(bytes[0])) : []
        if (list || keys.length > 0) this.#write(row, [...kept, ...keys], keys)
      })
    })
  }

  /** Removes the entries of the rows in `range`. */
  async clear(target: Target, range: KeyRange): Promise<void> {
    const { lsm, pacer } = this.#deps
    const { rows } = target
    const toEnd = compareBytes(range.end, rows.end) >= 0
    if (toEnd && compareBytes(range.start, rows.start) <= 0) {
      this.#claims = this.#claims.filter(({ row }) => row.target !== target)
      return this.pending.clear(indexRange(target.id))
    }
    const all = indexRange(target.id, KEY_LISTS)
    const listKeyOf = (rowKey: Uint8Array) => concatBytes([all.start, rowKey.subarray(rows.start.length)])
    const lists = { start: listKeyOf(range.start), end: toEnd ? all.end : listKeyOf(range.end) }
    const remove = (listKey: Uint8Array) =>
      this.replace({ target, primaryKey: listKey.subarray(all.start.length), expiresAtMs: NEVER }, [])
    for (const listKey of this.pending.keysIn(lists)) await remove(listKey)
    const request = { ...lists, reverse: false, keysOnly: true }
    const scan = new Scan({ ...this.#deps, checkOpen() {} }, lsm.readState, request, lsm.lastSequence, LONG_AGO)
    try {
      for (let isDone = false; !isDone; await pacer.due()) {
        const { keys, ends, count, done } = await scan.next(KEYS_PER_STEP)
        for (let i = 0; i < count; i++) await remove(keys.subarray(i && ends[2 * i - 2], ends[2 * i]))
        isDone = done
      }
    } finally {
      scan.close()
    }
  }

  get hasClaims(): boolean {
    return this.#claims.length > 0
  }

  /** Ends a call. Fails with CONSTRAINT if another row holds one of its unique keys. */
  async settleClaims(): Promise<void> {
    const claims = this.#claims
    this.#claims = []
    for (const claim of claims) {
      if (this.#replaced.has(claim.list)) continue
      const { row } = claim
      const holder = this.#read(this.#keyOf(row.target, claim.key))
      if (holder && !(await this.#makeWay(claim, await holder))) continue
      this.pending.track(this.#keyOf(row.target, claim.key), row.primaryKey, row.expiresAtMs)
      const pause = this.#deps.pacer.due(1)
      if (pause) await pause
    }
  }

  /** False where the claim is not to be put, because its own row has expired already. */
  async #makeWay({ row, key }: Claim, holder: Uint8Array | undefined): Promise<boolean> {
    const { target } = row
    if (!holder || compareBytes(holder, row.primaryKey) === 0) return true
    const nowMs = this.#deps.now()
    if (row.expiresAtMs <= nowMs) return false
    // An expired claim outlives its row's list if a compaction drops that first. The row may be a new one by then.
    const other = { target, primaryKey: holder, expiresAtMs: NEVER }
    const list = await this.#read(this.#listKey(other))
    const isListed = list && listedKeys(list, 1).some(({ bytes }) => compareBytes(bytes, key) === 0)
    // This call may have given that row another expiry. Its list has it already, and its claim not yet.
    const witness = (isListed ? this.#listKey(other) : this.#keyOf(target, key)).slice()
    const expiresAtMs =
      this.pending.find(witness)?.expiresAtMs ?? (await this.#deps.reader.expiryOf(witness, undefined, LONG_AGO))
    if ((expiresAtMs as number) > nowMs) throw breach(row, key[0], holder)
    if (isListed) {
      this.pending.batch.delete(concatBytes([target.rows.start, holder]))
      await this.replace(other, [])
    }
    return true
  }

  async #replaceStored(row: Row, keys: readonly ListedKey[], stored: MaybePromise<Uint8Array | undefined>) {
    const list = await stored
    if (!list && keys.length === 0) return
    const replaced = this.pending.numberOf(this.#listKey(row))
    if (replaced !== undefined) this.#replaced.add(replaced)
    const added = new Map(keys.map((key) => [mapKeyOf(key.bytes), key]))
    const keepsExpiry = list?.[0] === 0 && row.expiresAtMs === NEVER
    for (const { bytes, isClaim } of list ? listedKeys(list, 1) : []) {
      const name = mapKeyOf(bytes)
      if (added.get(name)?.isClaim === isClaim) {
        if (keepsExpiry && !isClaim) added.delete(name)
      } else if (isClaim) await this.#giveUp(row, bytes)
      else this.pending.batch.delete(this.#keyOf(row.target, bytes, row.primaryKey))
    }
    this.#write(row, keys, added.values())
  }

  /**
   * A list may name a claim that another row holds: one that was void, or has expired, or was made before a rebuild.
   */
  async #giveUp({ target, primaryKey }: Row, key: Uint8Array): Promise<void> {
    const holder = await this.#read(this.#keyOf(target, key))
    if (holder && compareBytes(holder, primaryKey) === 0) this.pending.track(this.#keyOf(target, key), undefined)
  }

  #write(row: Row, listed: readonly ListedKey[], added: Iterable<ListedKey>): void {
    const { pending } = this
    const { target, primaryKey, expiresAtMs } = row
    const list = this.#list
    list.length = 0
    list.byte(Number(expiresAtMs !== NEVER))
    for (const key of listed) writeListedKey(list, key)
    pending.track(this.#listKey(row), listed.length > 0 ? list.view() : undefined, expiresAtMs)
    for (const { bytes, isClaim } of added) {
      if (isClaim) this.#claims.push({ row, key: bytes, list: pending.trackedCount - 1 })
      else pending.put(this.#keyOf(target, bytes, primaryKey), NO_BYTES, expiresAtMs)
    }
  }

  /** A copy of the value, even if it has expired. */
  #read(key: Uint8Array): MaybePromise<Uint8Array | undefined> {
    const written = this.pending.find(key)
    if (written) return written.type === 'put' ? written.value.slice() : undefined
    const stored = this.#deps.reader.get(key, undefined, LONG_AGO) as MaybePromise<Uint8Array | undefined>
    return stored instanceof Uint8Array ? stored.slice() : stored
  }

  #listKey({ target, primaryKey }: Row): Uint8Array {
    return this.#keyOf(target, KEY_LIST_ID, primaryKey)
  }

  /** Borrowed: it must be used before any await. */
  #keyOf({ prefix }: Target, listed: Uint8Array, primaryKey = NO_BYTES): Uint8Array {
    return borrowKey(prefix, listed, primaryKey)
  }
}

function andThen<T>(value: MaybePromise<T>, next: (value: T) => MaybePromise<void>): MaybePromise<void> {
  return value instanceof Promise ? value.then(next) : next(value)
}

function breach({ target, primaryKey }: Row, indexId: number, holder: Uint8Array): VarveError {
  const index = describeIndex(target.name, target.indexes.find(({ id }) => id === indexId)?.name ?? '')
  const [held, wanted] = [holder, primaryKey].map((key) => describeEncodedKey(key, target.keyEncoding))
  return failure('CONSTRAINT', `The ${index} is unique, and row ${held} holds the key that row ${wanted} would take.`)
}
