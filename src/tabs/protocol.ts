// What openers of one name say to each other. Notices go to all of them. Calls and answers go over a channel that one
// opener shares with the owner, so nobody else pays for copying them.

import type { PortableError } from '../base/errors.ts'
import { queueMicrotask } from '../base/globals.ts'

/** Goes up with every change to a message, and to the stored format, since batches travel as they are stored. */
export const PROTOCOL = 2

/** Every version keeps `protocol`, `ping` and `owner`, so that any two can tell that they differ. */
export interface Notice {
  protocol: number
  /**
   * ping   asks who the owner is
   * busy   an owner is alive, but is opening or closing the engine
   * owner  `term` takes calls
   * join   `client` wants to call `term` over the channel whose id is `line`
   * yield  a writer asks a read-only owner to make way
   * gone   `term` is over; with `error`, so is the database
   */
  type: 'ping' | 'busy' | 'owner' | 'join' | 'yield' | 'gone'
  /** Names one opener's time as the owner. */
  term?: string
  readOnly?: boolean
  client?: string
  line?: string
  error?: PortableError
}

export type Request = [id: number, name: string, args: unknown[]]
/** A number answers that request; a string names an event. */
export type Reply = [idOrEvent: number | string, value?: unknown, error?: PortableError]

/** An opener asks for the engine. */
export interface Bid {
  /** Since its last bid. */
  callCount: number
  attention: number | undefined
  /** False for a while after it has given the engine up. */
  isRested: boolean
  readOnly: boolean
}

/** The owner asks each opener whether the engine may go to the client `bidder`. */
export interface Poll {
  poll: number
  bidder: string
}

/** The last event from an owner that leaves by choice. Each of `clients` has heard of every commit up to `sequence`. */
export interface Handover {
  sequence: number
  clients: string[]
  bidder: string
}

/** The owner's first event on a channel: from now on it hears requests. */
export const GREETING = 'greeting'
/** The owner's last event on a channel where it has missed a request. */
export const GAP = 'gap'

export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(2)), (word) => word.toString(36)).join('')
}

/** Also the Web Lock that the client holds, so that the owner learns of its end. */
export function channelName(id: string): string {
  return `varve-line:${id}`
}

/**
 * Whatever is sent in one tick travels as one message. Messages are numbered, since Chromium drops those that reach a
 * page while it is held in the debugger. From a gap on, nothing more is heard.
 */
export class Channel<Sent, Heard> {
  readonly #channel: BroadcastChannel
  #unsent: Sent[] = []
  #sentCount = 0
  #heardCount = 0

  constructor(id: string, hear: (item: Heard) => void, onGap: () => void) {
    this.#channel = new BroadcastChannel(channelName(id))
    this.#channel.onmessage = ({ data }: MessageEvent<Heard[] & { number: number }>) => {
      if (data.number !== this.#heardCount) return onGap()
      this.#heardCount++
      data.forEach(hear)
    }
  }

  send(item: Sent): void {
    if (this.#unsent.push(item) > 1) return
    queueMicrotask(() => {
      if (this.#channel.onmessage) this.#post(this.#unsent)
      this.#unsent = []
    })
  }

  /** Drops what is unsent, and sends only `farewell`. */
  close(farewell?: Sent): void {
    if (farewell) this.#post([farewell])
    this.#channel.onmessage = null
    this.#channel.close()
  }

  #post(items: Sent[]): void {
    this.#channel.postMessage(Object.assign(items, { number: this.#sentCount++ }))
  }
}
