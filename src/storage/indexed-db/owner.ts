// An opener becomes the owner by storing a new epoch, and in the same transaction fixes the length of every file
// that was left growing. Each later transaction reads the epoch back, so a deposed owner can change no file.
//
// A small append to a log spares that read. It is an `add` at the log's end, which is where a successor puts a mark,
// so a deposed owner's collides. Nobody knows when that owner will run again, so a mark outlives its log.
import { promisifyRequest } from 'idb-keyval'
import { failure, isFailure, messageOf, type VarveError } from '../../base/errors.ts'
import { readOnlyVolume } from '../faults.ts'
import { isNamed, webFailure } from '../web.ts'
import { type Commit, Connection, type ConnectionHooks, completion } from './connection.ts'
import { Garbage } from './garbage.ts'
import { EPOCH_KEY, isOpen, measureFiles, readPages, type StoredFile, sealed } from './pages.ts'

/** `freeing` is strict, and only deletes, which browsers allow even when the quota is used up. */
export type CommitKind = 'relaxed' | 'strict' | 'freeing'

type Change = (store: IDBObjectStore) => void

function newCommit(kind: CommitKind, mayHaveLanded = false): Commit {
  return { durability: kind === 'relaxed' ? kind : 'strict', mayHaveLanded }
}

export class Owner {
  readonly connection: Connection
  readonly readOnly: boolean
  readonly garbage: Garbage
  hasBeenFull = false
  #epoch: string | undefined = crypto.getRandomValues(new Uint32Array(2)).join('-')
  /** False while the quota has left no space for the epoch and the marks. Each commit that needs space tries again. */
  #epochIsStored = false
  #claiming: Promise<unknown> | undefined
  /** As the takeover found them. */
  #files: StoredFile[] | undefined

  constructor(name: string, database: IDBDatabase, readOnly: boolean, hooks: Omit<ConnectionHooks, 'verify'>) {
    this.readOnly = readOnly
    this.connection = new Connection(name, database, { ...hooks, verify: (store) => this.#verify(store) })
    this.garbage = new Garbage(this.connection)
  }

  /**
   * Deposes the last owner, unless this one only reads, and lists the files. It need not be durable: no owner outlives
   * a power cut, and the next one measures the files again.
   */
  async takeOver(): Promise<StoredFile[]> {
    const follow = (store: IDBObjectStore): void => {
      const stored = store.get(EPOCH_KEY)
      stored.onsuccess = () => {
        this.#epoch = stored.result
      }
    }
    try {
      const files = await this.#withFiles(this.readOnly ? follow : this.#seal)
      this.#files = files.map(sealed)
      this.#epochIsStored = true
    } catch (error) {
      if (!isNamed(error, 'QuotaExceededError')) throw error
      // A full database must still open, or nothing could be deleted from it. Without the epoch, the last owner can
      // only add to its log, and only once there is space. `#claim` then notices.
      this.#files = (await this.#withFiles((store) => store.delete(EPOCH_KEY))).map(sealed)
    }
    return this.#files
  }

  /** Rejects if another owner has taken over or the data is gone. */
  check(): Promise<void> {
    return this.connection.useOnce('readonly', (store) => this.#verify(store))
  }

  async read(name: string, offset: number, length: number, gapsFrom?: number): Promise<Uint8Array> {
    try {
      return await readPages(this.connection.useOnce, name, offset, length, gapsFrom)
    } catch (error) {
      // A file that a later owner has removed is not damage.
      const loss = isFailure(error, 'CORRUPT') ? await this.check().catch((loss) => loss) : undefined
      throw webFailure(loss ?? error, `Reading ${name}`)
    }
  }

  /** Commits only if the epoch is still ours. `change` may run more than once. */
  async commit(doing: string, kind: CommitKind, change: Change, mayHaveLanded = false): Promise<void> {
    const commit = (): Promise<void> => this.#commitOnce(doing, kind, change, mayHaveLanded)
    await commit().catch(async (error) => {
      if (!isFailure(error, 'FULL')) throw error
      this.hasBeenFull = true
      if (!(await this.garbage.collect('full'))) throw error
      await commit()
    })
    if (kind === 'strict') await this.#repeat(doing, change)
  }

  /**
   * Chromium hands one commit to LevelDB as several writes, and syncs only the log that takes the last. Where a new log
   * begins among them, a power cut soon after loses the first ones. That cannot befall two commits in a row, since
   * LevelDB saves one log to a table before it leaves the next.
   */
  async #repeat(doing: string, change: Change): Promise<void> {
    try {
      await this.#commitOnce(doing, 'strict', change, false)
    } catch (error) {
      // The change has been committed, so neither a lack of space nor a takeover may call it refused.
      if (isFailure(error, 'FULL') || isFailure(error, 'LOCKED')) return
      throw failure('IO', messageOf(error), error)
    }
  }

  async #commitOnce(doing: string, kind: CommitKind, change: Change, mayHaveLanded: boolean): Promise<void> {
    if (this.readOnly) throw readOnlyVolume(this.connection.name)
    const commit = newCommit(kind, mayHaveLanded)
    let deposed = false
    const attempt = (store: IDBObjectStore): Promise<void> => {
      const { transaction } = store
      const stored = store.get(EPOCH_KEY)
      stored.onsuccess = () => {
        deposed = !this.#accepts(stored.result)
        if (deposed) transaction.abort()
        else transaction.commit()
      }
      try {
        change(store)
      } catch (error) {
        transaction.abort()
        throw error
      }
      return completion(store)
    }
    try {
      if (!this.#epochIsStored && kind !== 'freeing') await this.#claim()
      await this.connection.use('readwrite', attempt, commit)
    } catch (error) {
      const reason = deposed ? ((await this.check().catch((loss) => loss)) ?? error) : error
      // Only IO tells the caller that the write may yet turn up.
      if (commit.mayHaveLanded) throw failure('IO', `${doing} failed: ${messageOf(reason)}`, reason)
      throw webFailure(reason, doing)
    }
  }

  /** Adds one record at the end of a log whose mark is due, and does not read the epoch. */
  async addRecord(doing: string, kind: CommitKind, key: IDBValidKey, record: ArrayBuffer): Promise<void> {
    const commit = newCommit(kind)
    const attempt = async (store: IDBObjectStore): Promise<boolean> => {
      const added = store.add(record, key)
      store.transaction.commit()
      await completion(store).catch((error) => {
        // Firefox names the collision on the request alone.
        if (!isNamed(added.error, 'ConstraintError')) throw error
      })
      return !added.error
    }
    const isAdded = await this.connection.use('readwrite', attempt, commit).catch((error) => {
      if (!commit.mayHaveLanded && !isNamed(error, 'QuotaExceededError')) throw webFailure(error, doing)
    })
    const put: Change = (store) => store.put(record, key)
    // The epoch tells a successor's mark from this same record, stored by an attempt whose reply was lost.
    if (!isAdded) await this.commit(doing, kind, put, commit.mayHaveLanded)
    else if (kind === 'strict') await this.#repeat(doing, put)
  }

  /** Measures the files, and then runs `change` in the same transaction. */
  #withFiles(change: (store: IDBObjectStore, files: StoredFile[]) => unknown): Promise<StoredFile[]> {
    return this.connection.use(this.readOnly ? 'readonly' : 'readwrite', async (store) => {
      const changed = measureFiles(store).then(async (files) => {
        await change(store, files)
        return files
      })
      return (await Promise.all([changed, completion(store)]))[0]
    })
  }

  readonly #seal = (store: IDBObjectStore, files: StoredFile[]): void => {
    for (const file of files.filter(isOpen).map(sealed)) {
      store.put(file, file.name)
      if (file.mark) store.put(0, [file.name, file.bytes])
    }
    store.put(this.#epoch, EPOCH_KEY)
    store.transaction.commit()
  }

  /** Completes a takeover that found no space, unless the last owner has written since, or there is a newer one. */
  #claim(): Promise<unknown> {
    const isKnown = ({ name, bytes }: StoredFile) =>
      this.#files?.some((old) => old.name === name && old.bytes === bytes)
    this.#claiming ??= this.#withFiles(async (store, files) => {
      await this.#verify(store)
      if (!files.every(isKnown)) throw this.#takenOver()
      this.#seal(store, files)
    })
      .then(() => {
        this.#epochIsStored = true
      })
      .finally(() => {
        this.#claiming = undefined
      })
    return this.#claiming
  }

  #accepts(stored: unknown): boolean {
    return stored === this.#epoch || (stored === undefined && !this.#epochIsStored)
  }

  async #verify(store: IDBObjectStore): Promise<void> {
    // The first record is the epoch. Failing that it is a file, unless everything is gone.
    const first: unknown = await promisifyRequest(store.get(IDBKeyRange.bound(EPOCH_KEY, [], false, true)))
    if (!this.#files || this.#accepts(typeof first === 'string' ? first : undefined)) return
    throw first === undefined ? this.connection.wiped() : this.#takenOver()
  }

  #takenOver(): VarveError {
    const { connection } = this
    return connection.lose(failure('LOCKED', `Another tab or worker has taken "${connection.name}" over.`))
  }
}
