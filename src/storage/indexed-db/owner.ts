// An opener becomes the owner by storing a new epoch, and in the same transaction fixes the length of every file
// that was left growing. Each later transaction reads the epoch back, so a deposed owner can change no file.
import { promisifyRequest } from 'idb-keyval'
import { failure, isFailure, messageOf } from '../../base/errors.ts'
import { readOnlyVolume } from '../faults.ts'
import { isNamed, webFailure } from '../web.ts'
import { Connection, type ConnectionHooks, completion } from './connection.ts'
import { EPOCH_KEY, measureFiles, readPages, type StoredFile } from './pages.ts'

/** `freeing` is strict, and only deletes, which browsers allow even when the quota is used up. */
export type CommitKind = 'relaxed' | 'strict' | 'freeing'

type Change = (store: IDBObjectStore) => void

const durabilityOf = (kind: CommitKind): IDBTransactionDurability => (kind === 'relaxed' ? kind : 'strict')

export class Owner {
  readonly connection: Connection
  readonly readOnly: boolean
  #epoch: string | undefined = crypto.getRandomValues(new Uint32Array(2)).join('-')
  /** False while the quota has left no space for the epoch. The first commit that needs space then stores it. */
  #epochIsStored = false
  #hasTakenOver = false

  constructor(name: string, database: IDBDatabase, readOnly: boolean, hooks: Omit<ConnectionHooks, 'verify'>) {
    this.readOnly = readOnly
    this.connection = new Connection(name, database, { ...hooks, verify: (store) => this.#verify(store) })
  }

  /**
   * Deposes the last owner, unless this one only reads, and lists the files. It need not be durable: no owner outlives
   * a power cut, and the next one measures the files again.
   */
  async takeOver(): Promise<StoredFile[]> {
    const { connection } = this
    const epoch = this.#epoch
    const begin = (prepare: (store: IDBObjectStore, files: StoredFile[]) => void) =>
      connection.use(this.readOnly ? 'readonly' : 'readwrite', async (store) => {
        const prepared = measureFiles(store).then((files) => {
          prepare(store, files)
          return files
        })
        return (await Promise.all([prepared, completion(store)]))[0]
      })
    const seal = (store: IDBObjectStore, files: StoredFile[]): void => {
      for (const file of files) if (file.growing) store.put({ ...file, growing: false }, file.name)
      store.put(epoch, EPOCH_KEY)
      store.transaction.commit()
    }
    const follow = (store: IDBObjectStore): void => {
      const stored = store.get(EPOCH_KEY)
      stored.onsuccess = () => {
        this.#epoch = stored.result
      }
    }

    let files: StoredFile[]
    try {
      files = await begin(this.readOnly ? follow : seal)
      this.#epochIsStored = true
    } catch (error) {
      if (!isNamed(error, 'QuotaExceededError')) throw error
      // A full database must still open, or nothing could be deleted from it. Removing the epoch deposes too.
      files = await begin((store) => store.delete(EPOCH_KEY))
    }
    this.#hasTakenOver = true
    return files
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
    await this.#commitOnce(doing, kind, change, mayHaveLanded)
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
    let unknownOutcome = mayHaveLanded
    let deposed = false
    const attempt = async (store: IDBObjectStore): Promise<void> => {
      const { transaction } = store
      const stored = store.get(EPOCH_KEY)
      stored.onsuccess = () => {
        deposed = !this.#accepts(stored.result)
        if (deposed) transaction.abort()
        else transaction.commit()
      }
      try {
        if (!this.#epochIsStored && kind !== 'freeing') store.put(this.#epoch, EPOCH_KEY)
        change(store)
      } catch (error) {
        transaction.abort()
        throw error
      }
      await completion(store).catch((error) => {
        unknownOutcome ||= leavesDoubt(error)
        throw error
      })
    }
    try {
      await this.connection.use('readwrite', attempt, durabilityOf(kind))
    } catch (error) {
      const reason = deposed ? ((await this.check().catch((loss) => loss)) ?? error) : error
      // Only IO tells the caller that the write may yet turn up.
      throw unknownOutcome ? failure('IO', `${doing} failed: ${messageOf(reason)}`, reason) : webFailure(reason, doing)
    }
    this.#epochIsStored ||= kind !== 'freeing'
  }

  /**
   * Adds one record at a file's end. Waiting for the epoch before committing would cost a second round trip, and
   * lose the write if the page is closing, so this commits first. A deposed owner's record then lies beyond the
   * length that its successor fixed, where nobody reads; it is taken back, and the call fails.
   */
  async addRecord(doing: string, kind: CommitKind, key: IDBValidKey, record: ArrayBuffer): Promise<void> {
    let tried = false
    let mayHaveLanded = false
    const attempt = async (store: IDBObjectStore): Promise<boolean> => {
      if (tried || !this.#epochIsStored) return false
      tried = true
      // In this order Chromium answers a little sooner.
      const stored = store.get(EPOCH_KEY)
      store.add(record, key)
      store.transaction.commit()
      await completion(store).catch((error) => {
        mayHaveLanded = leavesDoubt(error)
        throw error
      })
      if (this.#accepts(stored.result)) return true
      const takeBack = (again: IDBObjectStore): Promise<void> => {
        again.delete(key)
        again.transaction.commit()
        return completion(again)
      }
      mayHaveLanded = true
      await this.connection.use('readwrite', takeBack, 'strict')
      mayHaveLanded = false
      return false
    }
    const isAdded = await this.connection.use('readwrite', attempt, durabilityOf(kind)).catch((error) => {
      if (!mayHaveLanded && !isNamed(error, 'ConstraintError')) throw webFailure(error, doing)
    })
    const put: Change = (store) => store.put(record, key)
    if (!isAdded) await this.commit(doing, kind, put, mayHaveLanded)
    else if (kind === 'strict') await this.#repeat(doing, put)
  }

  #accepts(stored: unknown): boolean {
    return stored === this.#epoch || (stored === undefined && !this.#epochIsStored)
  }

  async #verify(store: IDBObjectStore): Promise<void> {
    // The first record is the epoch. Failing that it is a file, unless everything is gone.
    const first: unknown = await promisifyRequest(store.get(IDBKeyRange.lowerBound(EPOCH_KEY)))
    if (!this.#hasTakenOver || this.#accepts(typeof first === 'string' ? first : undefined)) return
    const { connection } = this
    if (first === undefined) throw connection.wiped()
    throw connection.lose(failure('LOCKED', `Another tab or worker has taken "${connection.name}" over.`))
  }
}

/** A connection that drops after a commit but before its reply looks like any other lost connection. */
function leavesDoubt(error: unknown): boolean {
  return isNamed(error, 'UnknownError', 'AbortError')
}
