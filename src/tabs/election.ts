// Who owns the engine. Every opener queues for one Web Lock, and its holder is the owner. An opener that waits on a
// silent owner steals the lock, if the storage can depose that owner. Without Web Locks, silence alone decides, and two
// may claim at once; the storage's epoch then lets only the later one write.

import { setWebTimer } from '../base/async/timer.ts'
import { failure, fromPortable, toPortable, type VarveError } from '../base/errors.ts'
import type { Sharing } from '../storage/storage.ts'
import { isNamed } from '../storage/web.ts'
import { claimLock, type Release } from './locks.ts'
import { type Notice, PROTOCOL, randomId } from './protocol.ts'

const PING_MS = 500
/** Counted in pings and not by the clock, so that the waiter's own pause is not held against the owner. */
const MAX_SILENT_PINGS = 6
/** Without Web Locks: how long an owner has to speak up before another opener takes its role. */
const VACANCY_MS = 100

export interface ElectionListener {
  readOnly: boolean
  /** Whether this opener needs an answer from the owner. */
  isWaiting(): boolean
  /** It has waited for a while. */
  probe(): void
  /** Whether the last owner has left in favour of this opener. */
  isSuccessor(): boolean
  /** This opener has been chosen as the owner. It calls `announce` once it takes calls. */
  lead(): void
  /** Another opener has announced that it is the owner. */
  follow(): void
  /** There is no owner now: this opener has stepped down, or the one that it followed has gone. */
  vacate(): void
  /** Another opener also claims to be the owner. */
  doubt(): void
  admit(client: string, channelId: string): void
  end(error: unknown): void
}

export class Election {
  /** Names the present owner's time as the owner, whether that is this opener or the one that it follows. */
  term: string | undefined
  /** Undefined unless this opener has been chosen; then it is what a ping is answered with. */
  role: 'busy' | 'owner' | undefined
  readonly #sharing: Sharing
  readonly #listener: ElectionListener
  #channel: BroadcastChannel | undefined
  #release: Release | undefined
  #cancelWatchdog: (() => void) | undefined
  #cancelVacancy: (() => void) | undefined
  #silentPings = 0

  constructor(sharing: Sharing, listener: ElectionListener) {
    this.#sharing = sharing
    this.#listener = listener
  }

  enter(): void {
    if (this.#channel) return
    this.#channel = new BroadcastChannel(this.#sharing.lockName)
    this.#channel.onmessage = ({ data }) => this.#hear(data)
    this.#joinQueue()
  }

  /** With an error, the other openers end with it too. */
  leave(error?: VarveError): Promise<unknown> | undefined {
    const released = this.#resign(error)
    this.#channel?.close()
    this.#channel = undefined
    return released
  }

  announce(): void {
    this.role = 'owner'
    this.post('owner')
  }

  /** Goes to the back of the queue. */
  stepDown(): void {
    this.#resign()
    this.#listener.vacate()
    if (this.#channel) this.#joinQueue()
  }

  /** Lets every other opener that waits for the lock go first. */
  makeWay(): void {
    if (!this.role && this.#channel) this.#claim(false)
  }

  post(type: Notice['type'], more?: Partial<Notice>): void {
    this.#channel?.postMessage({
      protocol: PROTOCOL,
      type,
      term: this.term,
      readOnly: this.#listener.readOnly,
      ...more,
    })
  }

  noteAnswer(): void {
    this.#silentPings = 0
    this.#cancelVacancy?.()
  }

  /** This opener has begun to wait for the owner. The watchdog runs only until it stops, so an idle tab never wakes. */
  noteWaiting(): void {
    if (this.role || !this.#channel) return
    // The jitter keeps two waiters from stealing at once.
    this.#cancelWatchdog ??= setWebTimer(() => this.#watch(), PING_MS * (1 + Math.random() / 4), true)
  }

  #joinQueue(): void {
    this.#claim(false)
    this.#search()
  }

  #claim(steal: boolean): void {
    const onLoss = (error: unknown): void =>
      isNamed(error, 'AbortError') ? this.stepDown() : this.#listener.end(error)
    this.#release?.()
    this.#release = claimLock(this.#sharing.lockName, () => this.#lead(), onLoss, steal)
  }

  #search(): void {
    this.noteAnswer()
    this.noteWaiting()
    this.post('ping')
    const listener = this.#listener
    const delayMs = listener.isSuccessor() ? 0 : VACANCY_MS * (1 + Math.random() + (listener.readOnly ? 2 : 0))
    if (!navigator.locks) this.#cancelVacancy = setWebTimer(() => this.#lead(), delayMs, true)
  }

  #watch(): void {
    this.#cancelWatchdog = undefined
    if (!this.#listener.isWaiting()) {
      this.#silentPings = 0
      return
    }
    this.noteWaiting()
    this.#listener.probe()
    if (this.#silentPings++ < MAX_SILENT_PINGS || !this.#sharing.canDepose) this.post('ping')
    else if (navigator.locks) this.#claim(true)
    else this.#lead()
  }

  #lead(): void {
    this.#stopTimers()
    this.term = randomId()
    this.role = 'busy'
    this.post('busy')
    this.#listener.lead()
  }

  #resign(error?: VarveError): Promise<unknown> | undefined {
    this.#stopTimers()
    if (this.role) this.post('gone', { error: error && toPortable(error, '') })
    this.role = this.term = undefined
    return this.#release?.()
  }

  #stopTimers(): void {
    this.noteAnswer()
    this.#cancelWatchdog?.()
    this.#cancelWatchdog = undefined
  }

  #hear(notice: Notice): void {
    const { type, protocol, readOnly, term } = notice
    if (type === 'owner' && readOnly && !this.#listener.readOnly && protocol === PROTOCOL) {
      // Whatever its role, an opener that writes cannot use a read-only owner.
      this.noteAnswer()
      this.post('yield', { term })
    } else if (this.role === 'owner') this.#hearAsOwner(notice)
    else if (this.role === 'busy') this.#hearWhileBusy(notice)
    else this.#hearAsFollower(notice)
  }

  #hearAsOwner({ type, term, client, line }: Notice): void {
    if (type === 'ping') this.post('owner')
    else if (type === 'owner') this.#listener.doubt()
    else if (type === 'join' && term === this.term) this.#listener.admit(client as string, line as string)
    else if (type === 'yield' && term === this.term) this.stepDown()
  }

  /** While it opens or closes the engine, an owner takes no calls, but shows that it is alive. */
  #hearWhileBusy({ type }: Notice): void {
    if (type === 'ping') this.post('busy')
    else if (type === 'owner') this.#listener.doubt()
  }

  #hearAsFollower({ type, term, protocol, error }: Notice): void {
    if (type === 'owner' || type === 'busy') this.noteAnswer()
    if (type === 'owner' && term !== this.term) {
      this.term = term
      if (protocol === PROTOCOL) this.#listener.follow()
      else this.#listener.end(protocolMismatch(this.#sharing.name, protocol))
    } else if (type === 'gone' && (this.term === undefined || term === this.term)) {
      this.term = undefined
      this.#listener.vacate()
      if (error) this.#listener.end(fromPortable(error))
      else this.#search()
    }
  }
}

function protocolMismatch(name: string, theirs: number): VarveError {
  const [kind, age, remedy] =
    theirs > PROTOCOL ? (['NEWER_FORMAT', 'a newer', 'this'] as const) : (['LOCKED', 'an older', 'that'] as const)
  const versions = `tab protocol ${theirs}, not ${PROTOCOL}`
  return failure(kind, `"${name}" is open in a tab with ${age} version of Varve (${versions}). Reload ${remedy} tab.`)
}
