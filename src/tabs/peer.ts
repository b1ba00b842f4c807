// One opener's place among the others: it runs the engine while it is chosen, and otherwise follows whoever does.

import { assert } from '../base/assert.ts'
import type { Runtime } from '../base/async/runtime.ts'
import { ignoreFailure, Serial } from '../base/async/serial.ts'
import { failure, isFailure, type VarveError } from '../base/errors.ts'
import type { StoreOptions } from '../engine/contract/store.ts'
import { openEngine } from '../engine/open.ts'
import type { OperandMerger } from '../merge-operator/operand-merger.ts'
import type { Sharing } from '../storage/storage.ts'
import { webFailure } from '../storage/web.ts'
import { Bidder } from './client/bidder.ts'
import { type Connection, localConnection, remoteConnection } from './client/connection.ts'
import { Handles } from './client/handles.ts'
import { Outbox } from './client/outbox.ts'
import { callOver, RpcClient } from './client/rpc-client.ts'
import { Election } from './election.ts'
import { Lease } from './lease.ts'
import { OwnerServer } from './owner/server.ts'
import { type Emit, Session } from './owner/session.ts'
import { watchPage } from './page.ts'
import { type Handover, type Poll, randomId } from './protocol.ts'

export interface Caller {
  /** The operators that the engine gets while this opener runs it. By keyspace name. */
  mergers: ReadonlyMap<string, OperandMerger | undefined>
  /** Declares to a new session what the last one was told. */
  restore(connection: Connection): Promise<void>
  emit: Emit
}

/** The next owner may be granted the lock before it hears from the last one that the database was deleted. */
function deleted(name: string, cause: unknown): VarveError {
  return failure('CLOSED', `"${name}" was deleted or wiped while it was open. Open it again to start afresh.`, cause)
}

export class Peer {
  readonly #client = randomId()
  readonly rpc = new RpcClient()
  readonly outbox = new Outbox(this.#client, this.rpc)
  readonly handles = new Handles(this.rpc)
  readonly #bidder: Bidder
  readonly #name: string
  readonly #sharing: Sharing
  readonly #caller: Caller
  readonly #runtime: Runtime
  readonly #watching = new AbortController()
  readonly #election: Election
  /** One engine closes before the next opens. */
  readonly #engines = new Serial()
  #options: StoreOptions
  #server: OwnerServer | undefined
  #connection: Connection | undefined
  /** Another opener claimed to be the owner, perhaps while this one's engine was still opening. */
  #isDoubted = false
  #hasJoined = false

  constructor(sharing: Sharing, options: StoreOptions, runtime: Runtime, caller: Caller) {
    this.#name = sharing.name
    this.#sharing = sharing
    this.#options = options
    this.#caller = caller
    this.#bidder = new Bidder(this, options)
    this.#election = new Election(sharing, {
      readOnly: options.readOnly,
      isWaiting: () => this.rpc.isWaiting || !this.outbox.isEmpty,
      probe: () => this.#connection?.probe?.(),
      isSuccessor: () => this.#isSuccessor,
      // A closing owner may still lose its lock, and be told to lead or to follow.
      lead: () => this.rpc.ended || this.#lead(),
      follow: () => this.rpc.ended || this.#follow(),
      vacate: () => this.#vacate(),
      doubt: () => this.#doubt(),
      admit: (client, channelId) => this.#server?.admit(client, channelId),
      end: (error) => this.#fail(error),
    })
    const page = { hide: () => this.#server?.drain(), sleep: () => this.#sleep(), wake: () => this.#wake() }
    this.#runtime = watchPage(runtime, page, this.#watching.signal)
    this.#election.enter()
  }

  get isOwner(): boolean {
    return !!this.#server
  }

  get #isSuccessor(): boolean {
    return this.#bidder.handover?.bidder === this.#client
  }

  /** An owner closes its engine before the next one opens it. */
  async close(): Promise<void> {
    const server = this.#server
    if (server) this.#election.role &&= 'busy'
    else void this.#election.leave()
    this.#server = undefined
    this.#stop(failure('CLOSED', 'The database is closed. Open it again.'))
    server?.close()
    try {
      await this.#engines.run(() => server?.engine.close())
    } finally {
      for (const { reject } of server?.unlogged() ?? []) reject?.(this.rpc.ended)
      // Only now, since a page that is frozen while it closes must still give up its lock.
      this.#watching.abort()
      await this.#election.leave()
    }
  }

  #lead(): void {
    const election = this.#election
    const { term } = election
    const kept = this.#server
    // An owner that slept goes on with its engine, snapshots and all, unless the epoch shows another owner since.
    if (kept) {
      kept.lease.lapse()
      kept.lease.whenValid(() => election.term === term && election.announce())
      return
    }
    this.#vacate()
    this.#isDoubted = false
    this.#engines
      .run(() => (election.term === term ? this.#openServer(term) : undefined))
      .catch((error) => {
        if (election.term !== term) return
        // One that cannot run the engine, as under a strict content security policy, can still call another's.
        if (this.#isSuccessor && this.#bidder.mayBid) {
          this.#bidder.mayBid = false
          election.stepDown()
        } else if (isFailure(error, 'LOCKED') && this.#sharing.canDepose) election.stepDown()
        else this.#fail(this.#hasJoined && isFailure(error, 'NOT_FOUND') ? deleted(this.#name, error) : error)
      })
  }

  async #openServer(term: string | undefined): Promise<void> {
    let server: OwnerServer | undefined
    let loss: VarveError | undefined
    const onLost = (error: VarveError): void => {
      loss = error
      if (!server || server !== this.#server) return
      if (isFailure(error, 'CLOSED') || isFailure(error, 'CORRUPT')) this.#fail(error, true)
      else if (this.#sharing.canDepose || isFailure(error, 'LOCKED')) this.#election.stepDown()
      else this.#fail(error)
    }
    const storage = this.#sharing.ownerStorage({ onLost, onDrop: () => this.#doubt() })
    const engine = await openEngine(storage, this.#options, this.#runtime)
    if (loss || this.#election.term !== term) {
      await ignoreFailure(engine.close())
      throw loss
    }
    const check = (): Promise<boolean> =>
      storage.isOwner().catch((error) => {
        onLost(error)
        return false
      })
    assert(!this.#server, 'one engine closes before the next opens')
    const lease = new Lease(async () => (await check()) && server === this.#server)
    server = this.#server = new OwnerServer(engine, lease, {
      client: this.#client,
      readOnly: this.#options.readOnly,
      callCount: () => this.rpc.callCount,
      leave: () => server === this.#server && this.#handOver(),
    })
    if (this.#bidder.handover) server.handovers.expect(this.#bidder.handover.clients)
    if (this.#isDoubted) server.lease.lapse()
    const session = new Session(server, this.#client, this.#hear, this.#caller.mergers)
    this.#connect(localConnection(session))
    this.#election.announce()
  }

  #follow(): void {
    const election = this.#election
    this.#vacate()
    if (this.#options.errorIfExists) {
      this.#fail(failure('EXISTS', `A database already exists at ${this.#sharing.ownerStorage({}).location}.`))
      return
    }
    const join = (line: string): void => election.post('join', { client: this.#client, line })
    const noteRequest = (): void => {
      election.noteWaiting()
      this.#bidder.noteRequest()
    }
    const noteAnswer = (): void => election.noteAnswer()
    this.#connect(remoteConnection({ join, noteRequest, noteAnswer, noteGap: () => this.#follow(), emit: this.#hear }))
  }

  readonly #hear: Emit = (name, event) => {
    if (name === 'poll') {
      const { poll, bidder } = event as Poll
      this.#bidder.vote(this.#connection as Connection, poll, () => bidder === this.#client || this.#election.makeWay())
    } else if (name === 'proceed') this.#bidder.proceed()
    else if (name === 'handover') this.#bidder.handover = event as Handover
    else this.#caller.emit(name, event)
  }

  /** Keeps the lock until the engine has closed, so that the next owner has nobody to depose. */
  #handOver(): void {
    const election = this.#election
    const { term } = election
    election.role = 'busy'
    this.#bidder.rest()
    this.#vacate()
    void this.#engines.run(() => election.role && election.term === term && election.stepDown())
  }

  #connect(connection: Connection): void {
    this.#options = { ...this.#options, errorIfExists: false }
    this.#connection = connection
    const { handover } = this.#bidder
    this.#bidder.handover = undefined
    const resume = async (): Promise<void> => {
      // A former engine of this opener hands back its unlogged writes as it closes.
      await this.#engines.run(() => {})
      const [receipt] = await Promise.all([callOver(connection, 'receipt'), this.#caller.restore(connection)])
      await this.handles.restore(connection, handover?.sequence)
      // From here on, a database that is missing has been deleted, and must not be made anew.
      this.#options = { ...this.#options, createIfMissing: false }
      this.#hasJoined = true
      this.#bidder.startCounting()
      await this.outbox.resume(connection, receipt)
      if (handover) await callOver(connection, 'arrive')
    }
    resume().catch((error) => this.#fail(error))
  }

  #doubt(): void {
    this.#isDoubted = true
    this.#server?.lease.lapse()
    this.#server?.lease.whenValid(() => {})
  }

  #sleep(): void {
    void this.#election.leave()
    if (!this.#server) this.#vacate()
    this.#server?.dismissClients()
    this.#server?.lease.lapse()
  }

  #wake(): void {
    this.#server?.lease.lapse()
    if (!this.rpc.ended) this.#election.enter()
  }

  /** Ends the session, and the engine if it is this opener's. */
  #vacate(): void {
    const server = this.#server
    this.#connection?.close()
    this.#bidder.reset()
    this.#server = this.#connection = this.rpc.connection = undefined
    if (!server) return
    server.close()
    void this.#engines.run(async () => {
      // It fails where the engine was deposed, and then what it could not log is taken back here.
      await ignoreFailure(server.engine.close(!this.rpc.ended))
      const unlogged = server.unlogged()
      this.outbox.takeBack(unlogged)
      if (this.rpc.ended) this.outbox.end(this.rpc.ended)
      else if (server.hasBufferedConditions && unlogged.some(({ reject }) => !reject)) {
        const loss = `Another tab took "${this.#name}" over before this one had logged its buffered writes.`
        this.#fail(failure('LOCKED', `${loss} Open it again.`))
      }
    })
  }

  /** With `forAll`, the database itself is gone. */
  #fail(cause: unknown, forAll = false): void {
    if (this.rpc.ended) return
    const error = webFailure(cause, `Opening "${this.#name}"`)
    void this.#election.leave(forAll ? error : undefined)
    this.#watching.abort()
    this.#stop(error)
    this.#caller.emit('error', error)
  }

  #stop(error: VarveError): void {
    this.rpc.end(error)
    this.outbox.end(error)
    this.#vacate()
  }
}
