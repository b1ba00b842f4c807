// One opener's place among the others: it runs the engine while it is chosen, and otherwise follows whoever does.

import type { Runtime } from '../base/async/runtime.ts'
import { Serial } from '../base/async/serial.ts'
import { failure, isFailure, type VarveError } from '../base/errors.ts'
import type { StoreOptions } from '../engine/contract/store.ts'
import { openEngine } from '../engine/open.ts'
import type { OperandMerger } from '../merge-operator/operand-merger.ts'
import { indexedDbStorage } from '../storage/indexed-db/storage.ts'
import { webFailure } from '../storage/web.ts'
import { localWire, remoteWire, type Wire } from './client/connection.ts'
import { Outbox } from './client/outbox.ts'
import { callOver, Link } from './client/rpc-client.ts'
import { Election } from './election.ts'
import { Lease } from './lease.ts'
import { Host } from './owner/server.ts'
import { type Emit, Session } from './owner/session.ts'
import { watchPage } from './page.ts'
import { randomId } from './protocol.ts'

export interface Caller {
  /** The operators that the engine gets while this opener runs it. By keyspace name. */
  mergers: ReadonlyMap<string, OperandMerger | undefined>
  /** Sets a new session up as the last one was. */
  restore(wire: Wire): Promise<void>
  emit: Emit
}

/** The lock can reach the next opener before the last owner's word of the loss does. */
function deleted(name: string, cause: unknown): VarveError {
  return failure('CLOSED', `"${name}" was deleted or wiped while it was open. Open it again to start afresh.`, cause)
}

export class Member {
  readonly #client = randomId()
  readonly link = new Link()
  readonly outbox = new Outbox(this.#client, this.link)
  readonly #name: string
  readonly #caller: Caller
  readonly #runtime: Runtime
  readonly #watching = new AbortController()
  readonly #election: Election
  /** One engine closes before the next opens. */
  readonly #engines = new Serial()
  #options: StoreOptions
  #host: Host | undefined
  #wire: Wire | undefined
  /** Covers a doubt that comes while the engine is still opening. */
  #isDoubted = false
  #hasJoined = false

  constructor(name: string, options: StoreOptions, runtime: Runtime, caller: Caller) {
    this.#name = name
    this.#options = options
    this.#caller = caller
    this.#election = new Election(name, {
      readOnly: options.readOnly,
      isWaiting: () => this.link.isWaiting || !this.outbox.isEmpty,
      // A closing owner may still lose its lock, and be offered another part.
      lead: () => this.link.ended || this.#lead(),
      follow: () => this.link.ended || this.#follow(),
      vacate: () => this.#vacate(),
      doubt: () => this.#doubt(),
      admit: (client, line) => this.#host?.admit(client, line),
      end: (error) => this.#fail(error),
    })
    const page = { hide: () => this.#host?.drain(), sleep: () => this.#sleep(), wake: () => this.#wake() }
    this.#runtime = watchPage(runtime, page, this.#watching.signal)
    this.#election.enter()
  }

  get isOwner(): boolean {
    return !!this.#host
  }

  /** An owner closes its engine before the next one opens it. */
  async close(): Promise<void> {
    const host = this.#host
    if (host) this.#election.office &&= 'busy'
    else void this.#election.leave()
    this.#host = undefined
    this.#stop(failure('CLOSED', 'The database is closed. Open it again.'))
    host?.close()
    try {
      await this.#engines.run(() => host?.engine.close())
    } finally {
      for (const { reject } of host?.unlogged() ?? []) reject?.(this.link.ended)
      await this.#election.leave()
    }
  }

  #lead(): void {
    const election = this.#election
    const { term } = election
    const kept = this.#host
    // An owner that slept goes on with its engine, snapshots and all, unless the epoch shows another owner since.
    if (kept) {
      kept.lease.lapse()
      kept.lease.whenValid(() => election.term === term && election.announce())
      return
    }
    this.#vacate()
    this.#isDoubted = false
    this.#engines
      .run(() => (election.term === term ? this.#openHost(term) : undefined))
      .catch((error) => {
        if (election.term !== term) return
        if (isFailure(error, 'LOCKED')) election.stepDown()
        else this.#fail(this.#hasJoined && isFailure(error, 'NOT_FOUND') ? deleted(this.#name, error) : error)
      })
  }

  async #openHost(term: string | undefined): Promise<void> {
    let host: Host | undefined
    let loss: VarveError | undefined
    const onLost = (error: VarveError): void => {
      loss = error
      if (!host || host !== this.#host) return
      if (isFailure(error, 'CLOSED') || isFailure(error, 'CORRUPT')) this.#fail(error, true)
      else this.#election.stepDown()
    }
    const storage = indexedDbStorage(this.#name, { lock: false, onLost, onDrop: () => this.#doubt() })
    const engine = await openEngine(storage, this.#options, this.#runtime)
    if (loss || this.#election.term !== term) {
      await Promise.allSettled([engine.close()])
      throw loss
    }
    const check = (): Promise<boolean> =>
      storage.isOwner().catch((error) => {
        onLost(error)
        return false
      })
    host = this.#host = new Host(engine, new Lease(async () => (await check()) && host === this.#host))
    if (this.#isDoubted) host.lease.lapse()
    const session = new Session(host, this.#client, this.#caller.emit, this.#caller.mergers)
    this.#connect(localWire(session))
    this.#election.announce()
  }

  #follow(): void {
    const election = this.#election
    this.#vacate()
    if (this.#options.errorIfExists) {
      this.#fail(failure('EXISTS', `A database already exists at IndexedDB database "${this.#name}".`))
      return
    }
    const join = (line: string): void => election.post('join', { client: this.#client, line })
    this.#connect(remoteWire({ join, noteAnswer: () => election.noteAnswer(), emit: this.#caller.emit }))
  }

  #connect(wire: Wire): void {
    this.#options = { ...this.#options, errorIfExists: false }
    this.#wire = wire
    const resume = async (): Promise<void> => {
      // A former engine of this opener hands back its unlogged writes as it closes.
      await this.#engines.run(() => {})
      const [receipt] = await Promise.all([callOver(wire, 'receipt'), this.#caller.restore(wire)])
      // From here on, a database that is missing has been deleted, and must not be made anew.
      this.#options = { ...this.#options, createIfMissing: false }
      this.#hasJoined = true
      await this.outbox.resume(wire, receipt)
    }
    resume().catch((error) => this.#fail(error))
  }

  #doubt(): void {
    this.#isDoubted = true
    this.#host?.lease.lapse()
    this.#host?.lease.whenValid(() => {})
  }

  #sleep(): void {
    void this.#election.leave()
    if (!this.#host) this.#vacate()
    this.#host?.dismissClients()
    this.#host?.lease.lapse()
  }

  #wake(): void {
    this.#host?.lease.lapse()
    this.#election.enter()
  }

  /** Ends the session, and the engine if it is this opener's. */
  #vacate(): void {
    const host = this.#host
    this.#wire?.close()
    this.#host = this.#wire = this.link.wire = undefined
    if (!host) return
    host.close()
    void this.#engines.run(async () => {
      // It fails where the engine was deposed, and then what it could not log is taken back here.
      await Promise.allSettled([host.engine.close()])
      const unlogged = host.unlogged()
      this.outbox.takeBack(unlogged)
      if (this.link.ended) this.outbox.end(this.link.ended)
      else if (host.hasBufferedConditions && unlogged.some(({ reject }) => !reject)) {
        const loss = `Another tab took "${this.#name}" over before this one had logged its buffered writes.`
        this.#fail(failure('LOCKED', `${loss} Open it again.`))
      }
    })
  }

  /** With `forAll`, the database itself is gone. */
  #fail(cause: unknown, forAll = false): void {
    if (this.link.ended) return
    const error = webFailure(cause, `Opening "${this.#name}"`)
    void this.#election.leave(forAll ? error : undefined)
    this.#stop(error)
    this.#caller.emit('error', error)
  }

  #stop(error: VarveError): void {
    this.#watching.abort()
    this.link.end(error)
    this.outbox.end(error)
    this.#vacate()
  }
}
