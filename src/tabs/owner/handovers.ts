// Ownership follows the work. A handover that the owner chooses loses nothing, not even a watcher's event:
//
//   1. An opener that calls often bids. The owner takes the bid up if it should win.
//   2. Every opener votes. It says yes only while it has no handle open, and then holds its calls back.
//   3. The owner answers the calls under way and logs the buffered writes. After a no, or a delay, all proceed instead.
//   4. It tells everyone the last sequence number, closes the engine and frees the lock, for which the bidder is next.
//   5. The new owner holds writes back until every opener has arrived, with its watchers and its waiting snapshots.

import type { WaitGroup } from '../../base/async/serial.ts'
import { setWebTimer } from '../../base/async/timer.ts'
import type { Engine } from '../../engine/engine.ts'
import type { KeyspaceRecord } from '../../lsm/manifest/version.ts'
import type { Lease } from '../lease.ts'
import { attention } from '../page.ts'
import type { Bid, Handover } from '../protocol.ts'
import type { Upgrades } from './upgrades.ts'

/** An opener is quicker once it is the owner, so between two busy ones this keeps the engine where it is. */
const MIN_LEAD = 4
/** The longest that calls are held back for an opener that is slow to vote, and writes for one that is slow to arrive. */
const MAX_WAIT_MS = 250
/** After a poll that took too long, the next waits twice as long each time, up to this. */
const MAX_BACK_OFF_MS = 16_000

interface Session {
  readonly client: string
  readonly isClosed: boolean
  readonly records: readonly KeyspaceRecord[]
  readonly unanswered: WaitGroup
  emit(name: string, event: unknown): void
}

interface Owner {
  readonly engine: Engine
  readonly lease: Lease
  readonly upgrades: Upgrades
  readonly sessions: ReadonlyMap<string, Session>
}

/** The opener that runs the engine. */
export interface Host {
  readonly client: string
  readonly readOnly: boolean
  callCount(): number
  /** Closes the engine, and then frees the lock. */
  leave(): void
}

export class Handovers {
  readonly #server: Owner
  readonly #host: Host
  readonly #countAtStart: number
  /** The host's count of calls at each session's last bid. */
  readonly #countsAtBid = new WeakMap<Session, number>()
  /** Present during a poll. */
  #onVote: ((session: Session, isYes: boolean) => void) | undefined
  #poll = 0
  #backOffMs = MAX_WAIT_MS
  #nextPollAtMs = 0
  #onArrival: ((client: string) => void) | undefined

  constructor(server: Owner, host: Host) {
    this.#server = server
    this.#host = host
    this.#countAtStart = host.callCount()
  }

  bid(bidder: Session, bid: Bid): void {
    const host = this.#host
    const ownCount = host.callCount() - (this.#countsAtBid.get(bidder) ?? this.#countAtStart)
    this.#countsAtBid.set(bidder, host.callCount())
    if (performance.now() < this.#nextPollAtMs || (bid.readOnly && !host.readOnly)) return
    if (wins(bid, attention(), ownCount)) void this.#handOver(bidder)
  }

  vote(session: Session, poll: number, isYes: boolean): void {
    if (poll === this.#poll) this.#onVote?.(session, isYes)
  }

  /** For a new owner. Holds writes back until each of `clients` has arrived. */
  expect(clients: string[]): void {
    const awaited = new Set(clients)
    const arrived = new Promise<void>((resolve) => {
      setWebTimer(resolve, MAX_WAIT_MS, true)
      this.#onArrival = (client) => awaited.delete(client) && awaited.size === 0 && resolve()
    })
    void this.#server.upgrades.lock({ version: 0 }, Infinity).then((release) => arrived.then(release))
  }

  arrive(client: string): void {
    this.#onArrival?.(client)
  }

  async #handOver(bidder: Session): Promise<void> {
    const { engine, lease, sessions } = this.#server
    const tell = (name: string, event?: unknown): void => {
      for (const session of sessions.values()) session.emit(name, event)
    }
    const voters = new Set<Session>()
    const allAgree = (): boolean => [...sessions.values()].every((session) => voters.has(session))
    const prepare = async (): Promise<boolean> => {
      if (!(await this.#suitsAll(bidder))) return false
      const isCarried = await new Promise((resolve) => {
        this.#onVote = (session, isYes) => (isYes ? voters.add(session) && allAgree() && resolve(true) : resolve(false))
        tell('poll', { poll, bidder: bidder.client })
      })
      if (!isCarried) return false
      await Promise.all([...voters].map((session) => session.unanswered.ended()))
      await engine.logBuffered()
      return this.#suitsAll(bidder)
    }

    const poll = ++this.#poll
    this.#nextPollAtMs = Infinity
    // A failure to log has been reported by the engine, and the writes stay with it.
    const isReady = await new Promise<boolean | undefined>((resolve) => {
      setWebTimer(() => resolve(undefined), MAX_WAIT_MS, true)
      prepare().then(resolve, () => resolve(undefined))
    })
    this.#onVote = undefined
    if (isReady && allAgree() && !bidder.isClosed && lease.isValid) {
      const handover: Handover = { sequence: engine.lastSequence, clients: [...sessions.keys()], bidder: bidder.client }
      tell('handover', handover)
      // A channel sends in a microtask.
      await undefined
      return this.#host.leave()
    }
    tell('proceed')
    this.#nextPollAtMs = 0
    if (isReady !== undefined) return
    this.#backOffMs = Math.min(2 * this.#backOffMs, MAX_BACK_OFF_MS)
    this.#nextPollAtMs = performance.now() + this.#backOffMs
  }

  /**
   * The bidder must have the owner's merge operators, or operands would pile up unmerged. And each opener declares its
   * keyspaces again to a new owner, which ends one whose declaration has since become outdated.
   */
  async #suitsAll(bidder: Session): Promise<boolean> {
    const { engine, sessions } = this.#server
    const stored = await engine.keyspaces()
    return [...sessions.values()].every(({ client, records }) =>
      records.every(({ name, id, operator }) => {
        const now = stored.find((record) => record.name === name)
        if (now && (now.id !== id || (now.operator && now.operator !== operator))) return false
        return !now?.operator || client !== this.#host.client || bidder.records.some((record) => record.name === name)
      }),
    )
  }
}

/** The page that has more of the person's attention wins. Otherwise, and for a worker on either side, the work decides. */
function wins(bid: Bid, ownAttention: number | undefined, ownCallCount: number): boolean {
  const lead = bid.attention === undefined || ownAttention === undefined ? 0 : bid.attention - ownAttention
  return lead === 0 ? bid.isRested && bid.callCount > MIN_LEAD * ownCallCount : lead > 0
}
