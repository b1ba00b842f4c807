// One process's use of a database. Every call is entered in the ledger, and none has to be awaited.
import { isFailure } from '../../../../src/base/errors.ts'
import { append, memoryStorage, open, restore } from '../../../../src/index.ts'
import { expectedIndexes, readIndexes } from './indexes.js'
import { READ_FAILED } from './ledger.js'
import { entriesAt, entryAt, KEYSPACES, SPACES, spaceOf } from './state.js'

/** Calls that promise a sync of every earlier write. */
const SYNCING = ['flush', 'compact', 'collectGarbage', 'close']

export class Session {
  /** What reached `on('error')`. */
  errors = []
  isClosed = false
  #machine
  #process
  #durability
  #running = new Set()
  #backups = []

  constructor(machine, process, db, durability = 'relaxed') {
    this.db = db
    this.#machine = machine
    this.#process = process
    this.#durability = durability
    db.on('error', (error) => {
      this.errors.push(error)
      this.#excuse(error)
    })
  }

  get isDead() {
    return this.#process.loop.isStopped
  }

  sleep(delayMs) {
    return this.#process.loop.sleep(delayMs)
  }

  /** Resolves once every call has ended. */
  async drain() {
    while (this.#running.size > 0) await Promise.all(this.#running)
  }

  /** One put, merge, delete or clear. Like every call here, it resolves to nothing or to an error's code. */
  write(operation, durability = this.#durability) {
    const { type, keyspace, key, value, bounds, ...expiry } = operation
    const leading = { put: [key, value], merge: [key, value], delete: [key], clear: [bounds] }[type]
    const call = spaceOf(this.db, keyspace)[type](...leading, { ...expiry, durability })
    return this.#enter(call, () => [operation], durability)
  }

  batch(operations, durability = this.#durability) {
    return this.#enter(this.db.batch(operations, { durability }), () => operations, durability)
  }

  update(key, change, durability = this.#durability) {
    const { nowMs } = this.#machine
    const operationsOn = (state) => {
      const entry = entryAt(state, '', key, nowMs)
      return [{ ...entry, type: 'put', key, value: change(entry?.value) }]
    }
    let hasRead = false
    const noteAndChange = (value) => {
      hasRead = true
      return change(value)
    }
    return this.#enter(this.db.update(key, noteAndChange, { durability }), operationsOn, durability, () => hasRead)
  }

  /** Moves a value in a transaction. It commits late, so await it before the next write. */
  move(from, to, afterRead = (read) => read) {
    const { nowMs } = this.#machine
    const operationsFor = (value = 'nothing') => [
      { type: 'delete', key: from },
      { type: 'put', key: to, value },
    ]
    let hasRead = false
    const call = this.db.transaction(async (transaction) => {
      const value = await afterRead(transaction.get(from))
      hasRead = true
      await transaction.batch(operationsFor(value))
    })
    const operationsOn = (state) => operationsFor(entryAt(state, '', from, nowMs)?.value)
    return this.#enter(call, operationsOn, this.#durability, () => hasRead)
  }

  /**
   * Moves between distinct keys. Each waits until all have read, so they reach the write queue together and in order.
   */
  moveTogether(pairs) {
    const reads = []
    const allRead = Promise.resolve().then(() => Promise.allSettled(reads))
    const afterRead = (read) => {
      reads.push(read)
      return allRead.then(() => read)
    }
    return Promise.all(pairs.map(([from, to]) => this.move(from, to, afterRead)))
  }

  /** The keyspace is emptied before its record goes, so until the call ends the outcome is open. */
  dropKeyspace(keyspace) {
    const { ledger, nowMs } = this.#machine
    const tell = ledger.addWrite(() => [{ type: 'clear', keyspace }], 'buffered', nowMs)
    return this.#follow(this.db.dropKeyspace(keyspace), () => {
      tell()
      ledger.noteSynced(ledger.writeCount)
    })
  }

  /** flush, compact, collectGarbage, settle, stats or close. */
  maintain(method, ...parameters) {
    const { ledger } = this.#machine
    const count = ledger.writeCount
    if (method === 'close') this.isClosed = true
    const isSyncing = SYNCING.includes(method) && !this.#process.readOnly
    return this.#follow(this.db[method](...parameters), () => isSyncing && ledger.noteSynced(count))
  }

  verify() {
    return this.#follow(this.db.verify(), ({ ok, problems }) => {
      if (!ok && !this.#process.hasFailed()) this.#process.complain(new Error(`verify: ${problems[0].message}`))
    })
  }

  backup() {
    const { ledger, nowMs } = this.#machine
    const { least } = ledger.moment
    const read = async (stream) => {
      const chunks = []
      for await (const chunk of stream) chunks.push(chunk)
      return Buffer.concat(chunks)
    }
    return this.#follow(read(this.db.backup()), (archive) => {
      this.#backups.push({ archive, nowMs, moment: { ...ledger.moment, least } })
    })
  }

  /** Outside the simulation, once the process has ended. Each backup then counts as a read of everything. */
  async restoreBackups() {
    for (const { archive, nowMs, moment } of this.#backups) {
      const storage = memoryStorage()
      await restore(storage, archive)
      const { options, functions = {} } = this.#machine.indexes ?? {}
      const db = await open(storage, {
        ...options,
        mergeOperator: append,
        keyspaces: KEYSPACES,
        now: () => nowMs,
        readOnly: true,
      })
      const found = await Promise.all(SPACES.map((space) => spaceOf(db, space).entries().toArray()))
      found.push(await readIndexes(functions, db))
      await db.close()
      const expectedOn = (state) => [
        ...SPACES.map((space) => entriesAt(state, space, nowMs)),
        expectedIndexes(functions, state, nowMs),
      ]
      this.#machine.ledger.addRead('A backup', moment, expectedOn, found)
    }
  }

  snapshot() {
    return { snapshot: this.db.snapshot(), moment: this.#machine.ledger.moment }
  }

  /** get, getSync, getMany, has or expiresAt. `held` comes from `snapshot`. */
  read(method, space, key, held) {
    const { nowMs } = this.#machine
    const call = async () => spaceOf(this.db, space)[method](key, { snapshot: held?.snapshot })
    const expectedOn = (state) => {
      if (method === 'getMany') return key.map((one) => entryAt(state, space, one, nowMs)?.value)
      const entry = entryAt(state, space, key, nowMs)
      return method === 'has' ? entry !== undefined : entry?.[method === 'expiresAt' ? method : 'value']
    }
    return this.#check(`${method} of ${space}/${key}`, call(), expectedOn, held)
  }

  /** Reads in steps with pauses between, so that the cursor outlives flushes and compactions. */
  scan(space, range = {}, pauseMs = 0, held = undefined) {
    const { nowMs } = this.#machine
    const cursor = spaceOf(this.db, space).entries({ ...range, snapshot: held?.snapshot })
    const call = async () => {
      const first = await cursor.nextBatch(2)
      await this.sleep(pauseMs)
      return [...first, ...(await cursor.toArray())]
    }
    const expectedOn = (state) => {
      const entries = entriesAt(state, space, nowMs, range)
      return range.reverse ? entries.reverse() : entries
    }
    return this.#check(`A scan of ${space}/ ${JSON.stringify(range)}`, call(), expectedOn, held)
  }

  /** All of them, from one state. */
  readIndexes(held) {
    const { nowMs, indexes } = this.#machine
    const { functions } = indexes
    const found = readIndexes(functions, this.db, held?.snapshot)
    return this.#check('A read of the indexes', found, (state) => expectedIndexes(functions, state, nowMs), held)
  }

  #check(label, call, expectedOn, held) {
    const { ledger } = this.#machine
    const { moment } = held ?? ledger
    return this.#follow(call, (result) => ledger.addRead(label, moment, expectedOn, result))
  }

  /** A call that reads before it writes says, by `hasRead`, whether it got as far as the write. */
  #enter(call, operationsOn, durability, hasRead = () => true) {
    const { ledger, nowMs, indexes } = this.#machine
    const tell = ledger.addWrite(operationsOn, durability, nowMs, (state) => indexes?.isBreached(state, nowMs), hasRead)
    return this.#follow(
      call,
      () => tell(),
      // A write to a collection reads the row's key list, in the write queue.
      (code, message) => tell(hasRead() && !(indexes && /^The read of|^Reading/.test(message)) ? code : READ_FAILED),
    )
  }

  /** Once the process is dead, only rejections count: they stem from what happened before. */
  #follow(call, onSuccess, onFailure) {
    const ended = call.then(
      (result) => void (this.isDead || onSuccess(result)),
      (error) => {
        onFailure?.(error.code, error.message)
        this.#excuse(error)
        return error.code
      },
    )
    this.#running.add(ended)
    ended.then(() => this.#running.delete(ended))
    return ended
  }

  #excuse(error) {
    // The ledger checks a refusal.
    if (!(this.isClosed && isFailure(error, 'CLOSED')) && !isFailure(error, 'CONSTRAINT')) this.#process.excuse(error)
  }
}
