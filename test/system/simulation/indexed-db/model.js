// As much of IndexedDB as src/storage/indexed-db/ uses, for one process, in virtual time, on a RecordStore.
// Transactions run one at a time in the order of their creation. Each may fail, or be the process's last.
import { KeyRange, sizeOf } from './record-store.js'

const errorNamed = (name) => Object.assign(new Error(`A transaction was made to fail (${name}).`), { name })
const copyOf = (value) => (value instanceof ArrayBuffer ? value.slice() : value?.name ? { ...value } : value)

/** It is its own object store. */
class Transaction {
  transaction = this
  error = null
  #process
  #isReadOnly
  #isStrict
  #requests = []
  #changes = []
  #isCommitting = false
  #hasEnded = false
  #name = ''
  #call = 'remove'
  #putBytes = 0

  constructor(process, mode, durability) {
    this.#process = process
    this.#isReadOnly = mode !== 'readwrite'
    this.#isStrict = durability === 'strict'
  }

  objectStore() {
    return this
  }

  get(query) {
    return this.#request(query, (found) => copyOf(found[0]?.value))
  }

  getAll(query) {
    return this.#request(query, (found) => found.map(({ value }) => copyOf(value)))
  }

  getAllKeys(query) {
    return this.#request(query, (found) => found.map(({ key }) => key))
  }

  /** Only the first step of a backward cursor. */
  openCursor(query) {
    return this.#request(query, (found) => found.at(-1) ?? null)
  }

  put(value, key, mustBeNew = false) {
    const copy = copyOf(value)
    this.#putBytes += sizeOf(copy)
    if (this.#call !== 'append') this.#call = Array.isArray(key) ? 'append' : 'record'
    return this.#request(key, (found) => {
      if (mustBeNew && found.length > 0) this.error = errorNamed('ConstraintError')
      else this.#set(key, copy)
    })
  }

  add(value, key) {
    return this.put(value, key, true)
  }

  delete(query) {
    return this.#request(query, (found) => {
      for (const { key } of found) this.#set(key)
    })
  }

  commit() {
    this.#isCommitting = true
  }

  abort() {
    if (this.#isCommitting || this.#hasEnded) throw errorNamed('InvalidStateError')
    this.#hasEnded = true
  }

  /** One event: answers the requests made so far, and ends if no more can follow. Returns whether it has ended. */
  step() {
    const requests = this.#requests.splice(0)
    if (this.#isReadOnly && requests.length > 0 && this.#meetFault('read') === 'crash') return true
    for (const request of requests) {
      if (!this.error && !this.#hasEnded) request.result = request.work(this.#process.disk.select(request.query))
      request.error = this.error ?? (this.#hasEnded ? errorNamed('AbortError') : null)
      if (request.error) request.onerror?.()
      else request.onsuccess?.()
    }
    const isAborted = this.#hasEnded || this.error !== null
    if (!isAborted && (this.#requests.length > 0 || (requests.length > 0 && !this.#isCommitting))) return false
    this.#hasEnded = true
    if (isAborted) this.rollBack()
    else if (!this.#isReadOnly) this.#land()
    if (this.#process.loop.isStopped) return true
    if (isAborted || this.error) this.onabort?.()
    else this.oncomplete?.()
    return true
  }

  rollBack() {
    for (const { key, old } of this.#changes.splice(0).reverse()) this.#process.disk.set(key, old)
  }

  #land() {
    const { disk, random } = this.#process
    const changes = [...this.#changes]
    this.rollBack()
    const fault = this.#meetFault(this.#call)
    // Like Chromium, it gives no credit for what the same transaction overwrites or deletes.
    const fits = this.#putBytes <= disk.freeBytes
    if (!fits && !fault) this.error = errorNamed('QuotaExceededError')
    if (this.error) disk.letTimePass()
    const mayLand = fault === 'crash' || this.error?.name === 'UnknownError'
    if (!fits || (fault && !(mayLand && random.chance(0.5)))) return
    for (const { key, value } of changes) disk.set(key, value)
    disk.noteCommit(changes, this.#isStrict)
  }

  #meetFault(call) {
    const { random, faultAt, onCrash } = this.#process
    const fault = faultAt(call, `${this.#name}${this.#isStrict ? ' (strict)' : ''}`)
    if (fault === 'kill' || fault === 'power') {
      onCrash(fault)
      return 'crash'
    }
    if (fault === 'FULL' && this.#putBytes > 0) this.error = errorNamed('QuotaExceededError')
    // The first is a lost connection, which is made again. The second is final.
    else if (fault) this.error = errorNamed(random.pick(['UnknownError', 'UnknownError', 'OperationError']))
    return fault
  }

  #set(key, value) {
    if (this.#isReadOnly) throw errorNamed('ReadOnlyError')
    this.#changes.push({ key, value, old: this.#process.disk.set(key, value) })
  }

  #request(query, work) {
    if (this.#isCommitting || this.#hasEnded) throw errorNamed('TransactionInactiveError')
    const key = query.lower ?? query
    this.#name ||= (Array.isArray(key) ? key[0] : key) || ''
    const request = { query, work, result: undefined, error: null, onsuccess: null, onerror: null }
    this.#requests.push(request)
    return request
  }
}

/**
 * Sets the globals, and returns what takes them away and ends the process's transactions.
 * `faultAt(call, name)` gives nothing, 'IO', 'FULL', 'kill' or 'power'. `onCrash` stops the loop.
 */
export function installIndexedDb(process) {
  const { disk, loop, random } = process
  const queue = []
  let isIdle = true
  disk.letTimePass()
  const soon = (callback) => loop.setTimer(callback, random.fraction() * (random.chance(0.05) ? 30 : 1), true)

  function step() {
    if (queue[0].step()) queue.shift()
    if (queue.length > 0) soon(step)
    else isIdle = true
  }

  function connect() {
    let isClosed = false
    return {
      objectStoreNames: { contains: () => true },
      createObjectStore() {},
      addEventListener() {},
      removeEventListener() {},
      close() {
        isClosed = true
      },
      transaction(_store, mode, options) {
        if (isClosed) throw errorNamed('InvalidStateError')
        queue.push(new Transaction(process, mode, options?.durability))
        if (isIdle) soon(step)
        isIdle = false
        return queue.at(-1)
      },
    }
  }

  function open() {
    const abort = () => Object.assign(request, { error: errorNamed('AbortError') })
    const request = { result: connect(), transaction: { abort } }
    soon(() => {
      if (!disk.exists) request.onupgradeneeded()
      if (request.error) return request.onerror()
      disk.exists = true
      request.onsuccess()
    })
    return request
  }

  function deleteDatabase() {
    const request = {}
    soon(() => {
      disk.deleteDatabase()
      request.onsuccess()
    })
    return request
  }

  const { setTimeout } = globalThis
  globalThis.indexedDB = { open, deleteDatabase }
  globalThis.IDBKeyRange = KeyRange
  globalThis.setTimeout = (callback, delayMs) => loop.setTimer(callback, delayMs, true)
  return () => {
    queue[0]?.rollBack()
    Object.assign(globalThis, { setTimeout, indexedDB: undefined, IDBKeyRange: undefined })
  }
}
