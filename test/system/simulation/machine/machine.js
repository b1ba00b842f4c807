// A disk, and the processes that use it one after another. Each starts by checking what the last one left.
import { createHash } from 'node:crypto'
import { checkOptions } from '../../../../src/api/arguments/options.ts'
import { databaseOn } from '../../../../src/api/open.ts'
import { failure, isFailure } from '../../../../src/base/errors.ts'
import { openEngine } from '../../../../src/engine/open.ts'
import { append } from '../../../../src/index.ts'
import { startKernel } from '../../../../src/kernel/load.ts'
import { indexedDbStorage } from '../../../../src/storage/indexed-db/storage.ts'
import { Random } from '../../../support/random.js'
import { installIndexedDb } from '../indexed-db/model.js'
import { RecordStore } from '../indexed-db/record-store.js'
import { Disk } from './disk.js'
import { Ledger } from './ledger.js'
import { Loop } from './loop.js'
import { Session } from './session.js'
import { KEYSPACES, readState } from './state.js'
import { simulatedVolume } from './volume.js'

const DEFAULTS = { memtableBytes: 4096, cacheBytes: 65_536, workers: 0 }
const TINY = { tableBytes: 512, baseLevelBytes: 2048, blockBytes: 128, valueLogThreshold: 100 }

await startKernel()

/** Takes out what runs at times that no seed decides. Returns a function that puts it back, for other tests. */
function removeRealTime() {
  const [{ instantiate }, { register }] = [WebAssembly, FinalizationRegistry.prototype]
  // Starting a kernel is the one step that takes real time.
  WebAssembly.instantiate = async (module, imports) => new WebAssembly.Instance(module, imports)
  // A dead process never lets go of its cursors, so their finalizers would run.
  FinalizationRegistry.prototype.register = () => {}
  return () => {
    WebAssembly.instantiate = instantiate
    FinalizationRegistry.prototype.register = register
  }
}

function storageOn(process) {
  if (process.kind === 'indexeddb') {
    return { storage: indexedDbStorage('simulated', { lock: false }), uninstall: installIndexedDb(process) }
  }
  const volume = simulatedVolume(process)
  return { storage: { location: 'the simulated disk', open: async () => volume } }
}

async function hasIndexes(db, { functions }, { excuse }) {
  try {
    for (const name of Object.keys(functions)) await db.index(name).count({ limit: 1 })
    return true
  } catch (error) {
    excuse(isFailure(error, 'OUTDATED') ? failure('FULL', error.message) : error)
    return false
  }
}

export class Machine {
  ledger = new Ledger()
  /** The latest time that any process has seen. The clock may be `behindMs` behind it. */
  nowMs = 1_000_000
  behindMs = 0
  counts = { calls: 0, power: 0, kill: 0, inRecovery: 0, failures: 0 }
  /** Set it to a function to be told of every storage call. */
  trace
  /** Set it to an Indexes to make the default keyspace a collection. */
  indexes
  #wasLimited = false
  #faultAt

  /** `kind` is one of a simulated volume, or 'indexeddb'. */
  constructor(seed, kind = 'directory') {
    this.random = new Random(seed)
    this.kind = kind
    this.disk = kind === 'indexeddb' ? new RecordStore() : new Disk()
  }

  /** Sums up all that has happened. */
  get fingerprint() {
    const hash = createHash('sha256').update(JSON.stringify([this.counts, this.random.fraction()]))
    for (const [name, file] of this.disk.files) hash.update(name).update(file.bytes)
    return hash.digest('hex')
  }

  /**
   * Runs one process: it opens the database, checks its contents, and runs `body(session)`. Unless that closes it,
   * the process then dies in the way of `ending`. `faultAt({ number, call, name })` may fail a storage call
   * ('IO', 'FULL') or crash there ('kill', 'power'). Resolves to whether the body got to its end.
   */
  async run({ options, faultAt, ending = 'power', isChecked = true }, body) {
    const loop = new Loop()
    const problems = []
    this.#faultAt = faultAt
    this.#wasLimited = this.disk.capacityBytes < Infinity
    let [number, crash, hasFailed, phase] = [0, undefined, false, 'opening']
    const process = {
      loop,
      readOnly: options?.readOnly,
      hasFailed: () => hasFailed,
      complain: (error) => problems.push(error),
      excuse: (error) => {
        const isDue = isFailure(error, 'IO') ? hasFailed : isFailure(error, 'FULL') && (hasFailed || this.#wasLimited)
        if (!isDue && !loop.isStopped) problems.push(error)
      },
    }
    const { storage, uninstall } = storageOn({
      ...{ disk: this.disk, loop, random: this.random, kind: this.kind, readOnly: process.readOnly },
      faultAt: (call, name) => {
        const fault = phase === 'checking' ? undefined : this.#faultAt?.({ number: number++, call, name })
        this.trace?.(`${call} ${name} ${fault ?? ''}`)
        this.counts.calls++
        if (fault !== 'IO' && fault !== 'FULL') return fault
        this.counts.failures++
        hasFailed = true
        return fault
      },
      onCrash: (kind) => {
        loop.isStopped = true
        crash = kind
      },
      onMisuse: (what) => problems.push(new Error(`The storage was misused: ${what}.`)),
    })

    let session
    const restoreRealTime = removeRealTime()
    const opened = this.#open(storage, process, options)
    const main = async () => {
      const db = await opened.catch(process.excuse)
      if (!db) return
      // Until a session listens, the database would print what the store reports too.
      db.on('error', () => {})
      // A build that met a full disk leaves an open database without its indexes. This process then ends at once.
      if (this.indexes && !(await hasIndexes(db, this.indexes, process))) {
        crash ??= 'kill'
        return
      }
      // The last reads of an open need no event, so it can end after a crash in one of them.
      if (loop.isStopped) return
      phase = 'checking'
      const fresh = new Session(this, process, db, options?.durability)
      if (isChecked) this.ledger.startProcess(await readState(db), this.nowMs)
      else this.ledger.startUnchecked()
      if (isChecked && this.indexes) await fresh.readIndexes()
      phase = 'running'
      session = fresh
      await body?.(session)
      if (session.isClosed) await session.drain()
      if (!loop.isStopped) phase = 'ended'
    }
    await loop.run(main()).finally(uninstall).finally(restoreRealTime)
    if (!loop.isStopped && session && !session.isClosed) crash = ending
    loop.isStopped = true
    if (problems.length > 0) throw problems[0]
    await session?.restoreBackups()
    if (session) this.ledger.endProcess()
    if (crash) this.counts[crash]++
    if (crash && !session) this.counts.inRecovery++
    this.trace?.(`-- ${crash ?? 'exit'}`)
    if (crash === 'power') this.cutPower()
    return phase === 'ended'
  }

  /** For the rest of the running process. */
  endFaults() {
    this.#faultAt = undefined
  }

  cutPower() {
    this.disk.cutPower(this.random)
    this.ledger.notePowerCut()
  }

  /** Someone else takes all the space but `freeBytes`. Infinity lifts the limit. */
  leaveFree(freeBytes) {
    this.#wasLimited = true
    this.disk.capacityBytes = this.disk.usedBytes + freeBytes
  }

  async #open(storage, { loop: runtime, excuse }, options) {
    this.behindMs = 0
    const now = () => this.nowMs - this.behindMs
    const given = { ...TINY, mergeOperator: append, keyspaces: KEYSPACES, now, ...this.indexes?.options, ...options }
    const checked = checkOptions(given, { runtime, defaults: DEFAULTS })
    const store = await openEngine(storage, checked.store, runtime)
    store.on('error', excuse)
    return databaseOn(store, checked)
  }
}
