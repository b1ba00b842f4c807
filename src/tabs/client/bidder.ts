// An opener's part in a chosen handover: it bids for the engine when it calls it often, and votes on each bid that the
// owner takes up. `owner/handovers.ts` has the steps.
import type { StoreOptions } from '../../engine/contract/store.ts'
import { wallClock } from '../../engine/state/clock.ts'
import { attention } from '../page.ts'
import type { Handover } from '../protocol.ts'
import type { Connection } from './connection.ts'
import type { Handles } from './handles.ts'
import type { Outbox } from './outbox.ts'
import { callOver, type RpcClient } from './rpc-client.ts'

/** So many round trips take about as long as a handover. */
const MIN_CALLS = 100
/** Long enough for a busy owner to make calls of its own, and for a page to draw its first screen. */
const MIN_BID_GAP_MS = 250
/** A handle that has been open for longer is not about to close, so nobody is kept waiting for it. */
const MAX_HANDLE_AGE_MS = 100
/** A former owner rests before it asks for the engine back, and twice as long each time until it has had a quiet spell. */
const MIN_REST_MS = 1000
const MAX_REST_MS = 60_000

interface Parts {
  rpc: RpcClient
  outbox: Outbox
  handles: Handles
}

export class Bidder {
  /** What the last owner said as it left by choice, until this opener has a new session. */
  handover: Handover | undefined
  mayBid: boolean
  readonly #parts: Parts
  readonly #readOnly: boolean
  /** The owner's clock decides what has expired, so the engine stays where it is. */
  readonly #hasOwnClock: boolean
  #countAtBid = 0
  #bidAtMs = 0
  #restMs = 0
  #restUntilMs = -Infinity
  /** The connection that takes no calls since this opener voted for a handover. */
  #paused: Connection | undefined

  constructor(parts: Parts, { now, readOnly }: StoreOptions) {
    this.#parts = parts
    this.#readOnly = readOnly
    this.#hasOwnClock = now !== wallClock
    this.mayBid = !this.#hasOwnClock
  }

  /** The session has ended, and with it any vote. */
  reset(): void {
    this.#parts.handles.onIdle = this.#paused = undefined
  }

  /** Calls count towards a bid from now on. */
  startCounting(): void {
    this.#countAtBid = this.#parts.rpc.callCount
    this.#bidAtMs = performance.now()
  }

  /** A call is being sent to another opener. */
  noteRequest(): void {
    const { connection, callCount: total } = this.#parts.rpc
    const callCount = total - this.#countAtBid
    if (callCount < MIN_CALLS || !this.mayBid || !connection) return
    const nowMs = performance.now()
    if (nowMs - this.#bidAtMs < MIN_BID_GAP_MS) return
    this.startCounting()
    const isRested = nowMs >= this.#restUntilMs
    void callOver(connection, 'bid', { callCount, attention: attention(), isRested, readOnly: this.#readOnly })
  }

  /** Votes yes at the first moment when nothing is open here. From then on, calls wait. */
  vote(connection: Connection, poll: number, beforeYes: () => void): void {
    const { rpc, handles } = this.#parts
    const answer = (isYes: boolean): void => void callOver(connection, 'vote', poll, isYes)
    const pause = (): void => {
      handles.onIdle = rpc.connection = undefined
      this.#paused = connection
      beforeYes()
      answer(true)
    }
    const { oldestAgeMs } = handles
    if (this.#hasOwnClock || !rpc.connection || (oldestAgeMs ?? 0) > MAX_HANDLE_AGE_MS) answer(false)
    else if (oldestAgeMs === undefined) pause()
    else handles.onIdle = pause
  }

  /** The owner stays. */
  proceed(): void {
    const paused = this.#paused
    this.reset()
    if (paused) this.#parts.outbox.attach(paused)
  }

  rest(): void {
    const nowMs = performance.now()
    this.#restMs = nowMs - this.#restUntilMs > MAX_REST_MS ? MIN_REST_MS : Math.min(2 * this.#restMs, MAX_REST_MS)
    this.#restUntilMs = nowMs + this.#restMs
  }
}
