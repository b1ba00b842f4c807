// An opener's writes, each applied exactly once and in call order.
//
// A write ends in a receipt: the opener's id and a rising number, which the engine logs with it. Only one write is
// unanswered at a time, and those that gather behind it go as one. So a new owner's receipt says exactly which were
// logged: the unanswered one has the highest number, and those before it that failed are known to have failed.

import { assert } from '../../base/assert.ts'
import { setWebTimer } from '../../base/async/timer.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { failure, messageOf, type VarveError } from '../../base/errors.ts'
import { TextEncoder } from '../../base/globals.ts'
import type { Durability } from '../../engine/contract/store.ts'
import { type Batch, RECEIPT, WriteBatch } from '../../lsm/wal/write-batch.ts'
import type { Unlogged } from '../owner/server.ts'
import type { SentCheck } from '../owner/session.ts'
import type { Connection } from './connection.ts'
import { callOver, type RpcClient } from './rpc-client.ts'

/** By then the owner has logged a buffered write by itself, so asking costs no write. */
const CONFIRM_AFTER_MS = 20
const UNSENT = Infinity

interface Delivery extends Unlogged {
  checks?: SentCheck[]
  number?: number
}

export class Outbox {
  readonly #client: Uint8Array
  readonly #rpc: RpcClient
  /** Oldest first: buffered writes that are not known to be logged, and then the unanswered one. */
  #unlogged: Delivery[] = []
  #unanswered: Delivery | undefined
  #count = 0
  #cancelConfirm: (() => void) | undefined

  constructor(client: string, rpc: RpcClient) {
    this.#client = new TextEncoder().encode(client)
    this.#rpc = rpc
  }

  get isEmpty(): boolean {
    return this.#unlogged.length === 0
  }

  /** One call at a time. The batch is not borrowed. */
  deliver(batch: Batch, durability: Durability, checks?: SentCheck[]): Promise<void> {
    const { connection, ended } = this.#rpc
    return new Promise((resolve, reject) => {
      if (ended) throw ended
      assert(!this.#unanswered || !this.#unlogged.includes(this.#unanswered), 'an opener has one unanswered write')
      this.#unanswered = { batch, durability, checks, resolve, reject }
      this.#unlogged.push(this.#unanswered)
      if (connection) this.#sendUnanswered(connection)
    })
  }

  /** Takes the writes that this opener's own engine could not log. They were made before any that are here. */
  takeBack(writes: Unlogged[]): void {
    this.#unlogged.unshift(...writes)
  }

  /** Gives a new owner what the last one did not log. Rejects if it refuses a write that had been acknowledged. */
  async resume(connection: Connection, receipt: number): Promise<void> {
    this.#noteLogged(receipt)
    for (const delivery of this.#unlogged) delivery.number = UNSENT
    // Reads wait for these, since they must see them. The unanswered write was made after the waiting reads began.
    for (const delivery of this.#unlogged.filter((other) => other !== this.#unanswered))
      await this.#send(connection, delivery)
    this.attach(connection)
  }

  /** Sends the calls that have waited for a connection, and then the write. */
  attach(connection: Connection): void {
    this.#rpc.attach(connection)
    this.#sendUnanswered(connection)
  }

  /** Resolves once every acknowledged write is logged. */
  async confirm(): Promise<void> {
    const acknowledged = this.#unlogged.filter((delivery) => !delivery.reject)
    await this.#rpc.call('plain', 'logBuffered')
    this.#unlogged = this.#unlogged.slice(this.#unlogged.indexOf(acknowledged.at(-1) as Delivery) + 1)
  }

  end(error: VarveError): void {
    this.#cancelConfirm?.()
    const inDoubt = failure('IO', `The write may or may not be stored: ${messageOf(error)}`, error)
    for (const { number = UNSENT, reject } of this.#unlogged.splice(0)) reject?.(number === UNSENT ? error : inDoubt)
  }

  #sendUnanswered(connection: Connection): void {
    if (!this.#unanswered || (this.#unanswered.number ?? UNSENT) !== UNSENT) return
    this.#rpc.noteWrite()
    void this.#send(connection, this.#unanswered)
  }

  async #send(connection: Connection, delivery: Delivery): Promise<void> {
    const { batch, durability, checks } = delivery
    const number = ++this.#count
    delivery.number = number
    try {
      await callOver(connection, 'write', this.#withReceipt(batch, number), durability, checks)
    } catch (error) {
      if (!delivery.reject) throw error
      this.#unlogged = this.#unlogged.filter((other) => other !== delivery)
      delivery.reject(error)
    }
    this.#acknowledge(delivery)
    if (!this.#unlogged.includes(delivery)) return
    if (durability === 'buffered') this.#confirmSoon()
    else this.#noteLogged(number)
  }

  #withReceipt(batch: Batch, number: number): Batch {
    const value = new ByteWriter(8)
    value.varint(number)
    // Sized to fit, since a view travels to another tab with its whole buffer.
    const out = new ByteWriter(batch.operations.length + this.#client.length + 32)
    return new WriteBatch(out).append(batch).add(RECEIPT, this.#client, value.view()).view()
  }

  #acknowledge(delivery: Delivery): void {
    if (delivery === this.#unanswered) this.#unanswered = undefined
    delivery.resolve?.()
    delivery.reject = undefined
  }

  #noteLogged(receipt: number): void {
    while ((this.#unlogged[0]?.number ?? UNSENT) <= receipt) this.#acknowledge(this.#unlogged.shift() as Delivery)
  }

  #confirmSoon(delayMs = CONFIRM_AFTER_MS): void {
    const confirm = async (): Promise<void> => {
      // The owner reports a failure to every opener, and the writes stay here.
      const [{ status }] = await Promise.allSettled([this.confirm()])
      this.#cancelConfirm = undefined
      if (!this.isEmpty) this.#confirmSoon(status === 'rejected' ? 1000 : CONFIRM_AFTER_MS)
    }
    this.#cancelConfirm ??= setWebTimer(confirm, delayMs, true)
  }
}
