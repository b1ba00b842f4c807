import { promisifyRequest } from 'idb-keyval'
import { ignoreFailure } from '../../base/async/serial.ts'
import { failure, type VarveError } from '../../base/errors.ts'
import { closedVolume } from '../faults.ts'
import { isNamed, pause } from '../web.ts'

export const STORE_NAME = 'varve-files'
const ATTEMPTS = 4
const RETRY_MS = 20
const SILENCE_MS = 1000
/** A lost connection, or a transaction that the browser gave up on while this tab was paused. */
const PASSING_ERRORS = ['InvalidStateError', 'UnknownError', 'AbortError', 'TimeoutError']

/** Without `create`, which fills a new database, an absent one stays absent and gives undefined. */
export function openDatabase(name: string, create?: (database: IDBDatabase) => void): Promise<IDBDatabase | undefined> {
  const request = indexedDB.open(name)
  let isAbsent = false
  request.onupgradeneeded = () => {
    isAbsent = !create
    if (create) create(request.result)
    else request.transaction?.abort()
  }
  return promisifyRequest(request).catch((error) => (isAbsent ? undefined : Promise.reject(error)))
}

/** Resolves to undefined, and creates nothing, if the database is absent and `create` is false. */
export async function connect(name: string, create: boolean): Promise<IDBDatabase | undefined> {
  const database = await openDatabase(name, create ? (made) => made.createObjectStore(STORE_NAME) : undefined)
  if (!database) return
  if (database.objectStoreNames.contains(STORE_NAME)) return database
  database.close()
  throw failure('INVALID_ARGUMENT', `The IndexedDB database "${name}" is not Varve's. Choose another name.`)
}

/** Chromium may not answer a request that is made just as it clears a site's data. It does answer the next one. */
async function connectAgain(name: string): Promise<IDBDatabase | undefined> {
  const first = connect(name, false)
  const database = await Promise.race([first, pause(SILENCE_MS).then(() => null)])
  if (database !== null) return database
  void ignoreFailure(first.then((late) => late?.close()))
  return connect(name, false)
}

/** Settles when the transaction does. idb-keyval's own promise would reject early, and with `null`. */
export function completion({ transaction }: IDBObjectStore): Promise<void> {
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve()
    transaction.onabort = () => reject(transaction.error ?? new Error('the transaction was aborted'))
  })
}

/** False where it is already committing, and needs nothing more from this page. */
function tryAbort(transaction: IDBTransaction): boolean {
  try {
    transaction.abort()
    return true
  } catch (error) {
    if (isNamed(error, 'InvalidStateError')) return false
    throw error
  }
}

/** When Chromium closes a connection, as it does to clear a site's data, a transaction under way may never end. */
function unlessDropped<T>(database: IDBDatabase, work: T | PromiseLike<T>): Promise<T> {
  let drop: () => void
  return new Promise<T>((resolve, reject) => {
    drop = () => reject(new DOMException('The browser has closed the connection.', 'UnknownError'))
    database.addEventListener('close', drop)
    Promise.resolve(work).then(resolve, reject)
  }).finally(() => database.removeEventListener('close', drop))
}

/** One change to the store, through all the tries that it takes. */
export interface Commit {
  durability: IDBTransactionDurability
  /** A connection that drops after a commit but before its reply looks like any other lost connection. */
  mayHaveLanded: boolean
}

export interface ConnectionHooks {
  /** Throws unless a new connection leads to the same database, with the same owner. */
  verify(store: IDBObjectStore): Promise<void>
  onLost(error: VarveError): void
  onDrop?(): void
}

/** A connection that mends itself until the database is lost or closed. */
export class Connection {
  readonly name: string
  /** Why every call fails from now on. */
  ended: VarveError | undefined
  readonly #hooks: ConnectionHooks
  #database: IDBDatabase | undefined
  #reconnecting: Promise<IDBDatabase> | undefined

  constructor(name: string, database: IDBDatabase, hooks: ConnectionHooks) {
    this.name = name
    this.#hooks = hooks
    this.#adopt(database)
  }

  /**
   * The store function for idb-keyval. After a lost connection `work` runs again, although its first run may have
   * committed, so it must be idempotent.
   */
  readonly use = async <T>(
    mode: IDBTransactionMode,
    work: (store: IDBObjectStore) => T | PromiseLike<T>,
    commit?: Commit,
  ): Promise<T> => {
    for (let attempt = 1; ; attempt++) {
      if (this.ended) throw this.ended
      let database = this.#database
      let transaction: IDBTransaction | undefined
      let wasFrozen = false
      // A frozen page could not finish it, and no other tab could take over until the browser gave up on it.
      const giveWay = (): void => {
        wasFrozen ||= tryAbort(transaction as IDBTransaction)
      }
      try {
        if (!database) {
          this.#reconnecting ??= this.#reconnect().finally(() => {
            this.#reconnecting = undefined
          })
          database = await this.#reconnecting
        }
        transaction = database.transaction(STORE_NAME, mode, { durability: commit?.durability ?? 'relaxed' })
        globalThis.document?.addEventListener('freeze', giveWay)
        return await unlessDropped(database, work(transaction.objectStore(STORE_NAME)))
      } catch (error) {
        if (commit && transaction) commit.mayHaveLanded ||= isNamed(error, 'UnknownError', 'AbortError')
        if (wasFrozen) return this.use(mode, work, commit)
        if (attempt === ATTEMPTS || !isNamed(error, ...PASSING_ERRORS)) throw error
        database?.close()
        if (this.#database === database) this.#database = undefined
        if (attempt > 1) await pause(RETRY_MS * attempt ** 2)
      } finally {
        globalThis.document?.removeEventListener('freeze', giveWay)
      }
    }
  }

  /** For work that makes all its requests at once. It ends by itself, so a paused tab holds no writer up. */
  readonly useOnce = <T>(mode: IDBTransactionMode, work: (store: IDBObjectStore) => T | PromiseLike<T>): Promise<T> =>
    this.use(mode, (store) => {
      const result = work(store)
      store.transaction.commit()
      return result
    })

  /** Transactions that have begun still finish. */
  close(reason = closedVolume(this.name)): void {
    this.ended ??= reason
    this.#database?.close()
  }

  lose(reason: VarveError): VarveError {
    const wasOpen = !this.ended
    this.close(reason)
    if (wasOpen) this.#hooks.onLost(reason)
    return reason
  }

  wiped(): VarveError {
    return this.lose(failure('CORRUPT', `The browser's data for "${this.name}" was wiped while it was open.`))
  }

  #adopt(database: IDBDatabase): void {
    this.#database = database
    database.onclose = () => this.#hooks.onDrop?.()
    // Staying open would block the other tab's request for ever.
    database.onversionchange = () =>
      this.lose(failure('CLOSED', `"${this.name}" was closed because another connection deleted or upgraded it.`))
  }

  async #reconnect(): Promise<IDBDatabase> {
    const database = await connectAgain(this.name)
    if (!database) throw this.wiped()
    try {
      await unlessDropped(database, this.#hooks.verify(database.transaction(STORE_NAME).objectStore(STORE_NAME)))
      if (this.ended) throw this.ended
    } catch (error) {
      database.close()
      throw error
    }
    this.#adopt(database)
    return database
  }
}
