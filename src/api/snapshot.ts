import { assert } from '../base/assert.ts'
import { invalid, wrong } from '../base/checks.ts'
import { failure, isFailure } from '../base/errors.ts'
import { makeHandle, unwrapHandle } from '../base/handle.ts'
import type { StoreSnapshot } from '../engine/contract/store.ts'
import type { DataStore } from './db-context.ts'
import { abandonedIn, closeOnDispose } from './disposal.ts'
import type { Snapshot } from './types.ts'

export const MAX_SNAPSHOTS = 5

/** A read that was not given a snapshot can be made again, from the tab that owns the database now. */
export async function acrossHandovers<T>(given: unknown, read: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await read()
    } catch (error) {
      if (given !== undefined || attempt === MAX_SNAPSHOTS || !isFailure(error, 'SNAPSHOT_LOST')) throw error
    }
  }
}

export class VarveSnapshot implements Snapshot {
  declare [Symbol.dispose]: () => void
  declare [Symbol.asyncDispose]: () => Promise<void>
  readonly #store: DataStore
  readonly #held: StoreSnapshot
  #closed = false
  /** A reference count: one for the caller until it closes the snapshot, and one for each `getMany` under way. */
  #users = 1

  constructor(store: DataStore) {
    const held = store.snapshot()
    this.#store = store
    this.#held = held
    makeHandle(this)
    closeOnDispose(this)
    closeOnDispose(this, 'dispose')
    abandonedIn(store).register(this, { close: held.release.bind(held) }, this)
  }

  close(): void {
    if (this.#closed) return
    this.#closed = true
    this.#leave()
  }

  #leave(): void {
    assert(this.#users > 0, 'a snapshot is released once by each of its users')
    if (--this.#users > 0) return
    abandonedIn(this.#store).unregister(this)
    this.#held.release()
  }

  /** Checks the `snapshot` option of a read from `store`. */
  static heldBy(option: unknown, store: DataStore): StoreSnapshot | undefined {
    if (option === undefined) return undefined
    const given = unwrapHandle(option)
    if (!(given instanceof VarveSnapshot)) throw wrong('snapshot', 'the result of db.snapshot()', given)
    if (given.#store !== store) throw invalid('The snapshot is of another database, or was given to a transaction.')
    if (given.#closed) throw failure('CLOSED', 'The snapshot is closed. Close it after its last read.')
    return given.#held
  }

  /** The given snapshot, or else a new one, kept until `release` even if its owner closes it first. */
  static share(option: unknown, store: DataStore): [snapshot: StoreSnapshot, release: () => void] {
    const given = unwrapHandle(option)
    const held = VarveSnapshot.heldBy(given, store) ?? store.snapshot()
    if (!(given instanceof VarveSnapshot)) return [held, () => held.release()]
    given.#users++
    return [held, () => given.#leave()]
  }
}
