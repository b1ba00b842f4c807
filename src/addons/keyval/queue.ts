// IndexedDB runs transactions in the order in which they were made: a call sees every earlier write, awaited or not,
// and no later one. So here too, but a run of reads overlaps, and a run of writes shares its commits.

import type { DatabaseFor } from '../../api/arguments/option-types.ts'
import { open } from '../../api/open.ts'
import { ignoreFailure } from '../../base/async/serial.ts'
import { isFailure } from '../../base/errors.ts'
import type { Storage } from '../../storage/storage.ts'
import { asRejection } from './errors.ts'

const LAYOUT = {
  keyEncoding: 'tuple',
  valueEncoding: 'bytes',
  keyspaces: { migration: { keyEncoding: 'tuple' }, deleted: { keyEncoding: 'tuple' } },
} as const

/** After these the database may be gone, as when the user clears the site's data. The next call opens it anew. */
const LOSSES = ['CLOSED', 'CORRUPT', 'LOCKED', 'IO'] as const

export type KeyvalDatabase = DatabaseFor<typeof LAYOUT>

/** Calls `pass` once it has handed its work to the database. Until then, or else until it ends, the next one waits. */
export type Call<T> = (db: KeyvalDatabase, pass: () => void) => Promise<T>

export type Mode = 'read' | 'write' | 'alone'

export class CallQueue {
  readonly #locate: () => string | Storage
  #db: KeyvalDatabase | undefined
  #isLost = false
  #mode: Mode | undefined
  /** Each of these two covers all the calls so far, and neither rejects. */
  #passed: Promise<unknown> = Promise.resolve()
  #ended: Promise<unknown> = Promise.resolve()

  constructor(locate: () => string | Storage) {
    this.#locate = locate
  }

  run<T>(mode: Mode, call: Call<T>): Promise<T> {
    const earlier = this.#ended
    const turn = mode === this.#mode ? this.#passed : earlier
    this.#mode = mode
    return new Promise((resolve, reject) => {
      this.#passed = new Promise<void>((pass) => {
        const outcome = turn.then(() => this.#take(call, pass, earlier))
        this.#ended = outcome.then(resolve, reject).then(() => {
          pass()
          return earlier
        })
      })
    })
  }

  async #take<T>(call: Call<T>, pass: () => void, earlier: Promise<unknown>): Promise<T> {
    try {
      if (this.#isLost) {
        await earlier
        // The failure that marked it has been reported, and closing can only repeat it.
        await ignoreFailure(this.#db?.close())
        this.#db = undefined
        this.#isLost = false
      }
      this.#db ??= await this.#open()
      return await call(this.#db, pass)
    } catch (error) {
      this.#noteFailure(error)
      throw asRejection(error)
    }
  }

  async #open(): Promise<KeyvalDatabase> {
    const db = await open(this.#locate(), LAYOUT)
    db.on('error', (error) => {
      this.#noteFailure(error)
      // The app has no database on which to listen.
      console.error(error)
    })
    return db
  }

  #noteFailure(error: unknown): void {
    this.#isLost ||= LOSSES.some((kind) => isFailure(error, kind))
  }
}
