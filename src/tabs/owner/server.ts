// The owner's side: an engine, and a session for each opener that calls it, the owner itself among them.

import { ignoreFailure } from '../../base/async/serial.ts'
import { setWebTimer } from '../../base/async/timer.ts'
import { isFailure, toPortable } from '../../base/errors.ts'
import type { Durability } from '../../engine/contract/store.ts'
import type { Engine } from '../../engine/engine.ts'
import { type Batch, HAS_RECEIPT } from '../../lsm/wal/write-batch.ts'
import type { Lease } from '../lease.ts'
import { claimLock } from '../locks.ts'
import { Channel, channelName, GAP, GREETING, type Reply, type Request } from '../protocol.ts'
import { ConflictPriority } from './conflict-priority.ts'
import { Handovers, type Host } from './handovers.ts'
import { type Owner, Session } from './session.ts'
import { Upgrades } from './upgrades.ts'

/** A client's lock may be freed before its last message arrives. */
const DISMISS_DELAY_MS = 500

/** A write that has yet to reach a log, and how to tell its caller if that is still waiting. */
export interface Unlogged {
  batch: Batch
  durability: Durability
  resolve?(): void
  reject?(error: unknown): void
}

export class OwnerServer implements Owner {
  readonly engine: Engine
  readonly lease: Lease
  readonly priority = new ConflictPriority(() => this.drain())
  readonly upgrades: Upgrades
  readonly handovers: Handovers
  readonly sessions = new Map<string, Session>()
  hasBufferedConditions = false
  /** By client. */
  readonly #lines = new Map<string, { channelId: string; greet(): void; dismiss(): void }>()
  readonly #unlogged: Unlogged[] = []
  #listedBuffer = { bytes: 0, count: 0 }
  #isDirect = true

  constructor(engine: Engine, lease: Lease, host: Host) {
    this.engine = engine
    this.lease = lease
    this.upgrades = new Upgrades(engine)
    this.handovers = new Handovers(this, host)
    // Sessions report errors. Without any listener, a deposed engine would print its jobs' failures to the console.
    engine.on('error', () => {})
    engine.onCommitFailure(async (error, batch, durability) => {
      if (!isFailure(error, 'LOCKED') || batch.traits & HAS_RECEIPT) throw error
      return new Promise((resolve, reject) => this.unlogged().push({ batch, durability, resolve, reject }))
    })
  }

  /**
   * Once another tab has taken over: the direct writes that did not reach the log, in call order. Buffered ones are
   * in the engine's WAL buffer, and may lie on either side of one that the storage turned down.
   */
  unlogged(): Unlogged[] {
    const { operations, count, traits } = this.engine.walBuffer
    const listed = this.#listedBuffer
    if (count > listed.count && !(traits & HAS_RECEIPT)) {
      const batch = { operations: operations.slice(listed.bytes), count: count - listed.count, traits }
      this.#unlogged.push({ batch, durability: 'buffered' })
      this.#listedBuffer = { bytes: operations.length, count }
    }
    return this.#unlogged
  }

  /** The engine, for a write. Direct writes have no receipt, so they never share the WAL buffer with the others. */
  writing(isDirect: boolean): Engine {
    if (isDirect !== this.#isDirect) void this.drain()
    this.#isDirect = isDirect
    return this.engine
  }

  /** Resolves when every earlier write has ended. The engine itself reports buffered writes that cannot be logged. */
  drain(): Promise<unknown> {
    return ignoreFailure(this.engine.logBuffered())
  }

  /** A client asks again until it is greeted. */
  admit(client: string, channelId: string): void {
    const last = this.#lines.get(client)
    if (last?.channelId === channelId) {
      last.greet()
      return
    }
    last?.dismiss()
    const dismiss = (farewell?: Reply): void => {
      if (session.isClosed) return
      this.#lines.delete(client)
      channel.close(farewell)
      release()
      session.close()
    }
    const hear = ([id, name, args]: Request) => {
      if (name === 'leave') return this.lease.whenValid(dismiss)
      this.engine.noteOtherCaller()
      const fail = (error: unknown): void => channel.send([id, undefined, toPortable(error, `The owner's ${name}`)])
      session.serve(name, args, (value) => channel.send([id, value]), fail)
    }
    const channel = new Channel<Reply, Request>(channelId, hear, () => dismiss([GAP]))
    const session = new Session(this, client, (name, event) => {
      if (name === 'error') channel.send([name, undefined, toPortable(event, '')])
      // A view would be sent with its whole buffer.
      else channel.send([name, name === 'commit' ? (event as Uint8Array).slice() : event])
    })
    const dismissSoon = (): unknown => setWebTimer(() => dismiss(), DISMISS_DELAY_MS, true)
    const release = claimLock(channelName(channelId), dismissSoon, dismissSoon)
    const greet = (): void => channel.send([GREETING])
    this.#lines.set(client, { channelId, greet, dismiss })
    greet()
  }

  /** Closes every session but the owner's own. */
  dismissClients(): void {
    for (const { dismiss } of this.#lines.values()) dismiss()
  }

  /** Takes no more calls. The engine is still to be closed. */
  close(): void {
    this.dismissClients()
    this.lease.lapse()
  }
}
