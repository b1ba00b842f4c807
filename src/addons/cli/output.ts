import { open, rm } from 'node:fs/promises'
import type { Writable } from 'node:stream'
import { asFailure, failure } from '../../base/errors.ts'
import { KIB } from '../../base/limits.ts'

const GATHERED_CHARACTERS = 64 * KIB

/** The reader has seen enough, as `head` does. That is no failure. */
export class PipeClosed extends Error {}

type Sink = Pick<Writable, 'on'> & {
  isTTY?: boolean
  write(chunk: string | Uint8Array, done: (error?: Error | null) => void): unknown
}

/** Gathers lines, and waits for each write, so that a slow reader holds the command back. */
export class Output {
  readonly #stream: Sink
  #gathered = ''

  constructor(stream: Sink) {
    // The callback of the write gets the same error.
    this.#stream = stream
    stream.on('error', () => {})
  }

  get isTerminal(): boolean {
    return this.#stream.isTTY === true
  }

  async line(text: string): Promise<void> {
    this.#gathered += `${text}\n`
    if (this.#gathered.length >= GATHERED_CHARACTERS) await this.flush()
  }

  async flush(): Promise<void> {
    const text = this.#gathered
    this.#gathered = ''
    if (text) await this.write(text)
  }

  write(chunk: string | Uint8Array): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#stream.write(chunk, (error) => {
        if (!error) return resolve()
        const isClosed = ['EPIPE', 'ECONNRESET'].includes((error as NodeJS.ErrnoException).code ?? '')
        reject(isClosed ? new PipeClosed() : asFailure(error, 'Writing the output'))
      })
    })
  }
}

export const isStandardStream = (path: string | undefined): path is '-' | undefined =>
  path === undefined || path === '-'

/** Writes a new file and syncs it. A failure leaves no file, so that a part is never taken for the whole. */
export async function writeNewFile<T>(path: string, write: (out: Output) => Promise<T>): Promise<T> {
  const file = await open(path, 'wx').catch((error) => {
    if (error.code === 'EEXIST') throw failure('EXISTS', `${path} exists already. Remove it, or choose another name.`)
    throw asFailure(error, `Creating ${path}`)
  })
  const stream = file.createWriteStream({ autoClose: false })
  try {
    const out = new Output(stream)
    const result = await write(out)
    await out.flush()
    await file.sync()
    return result
  } catch (error) {
    await rm(path, { force: true })
    throw error
  } finally {
    stream.destroy()
    await file.close()
  }
}
