import { closeSync, openSync, readFileSync } from 'node:fs'
import { failure } from '../../base/errors.ts'
import { hasCode } from './faults.ts'

/**
 * An open file. The system hands a closed descriptor's number to the next file that is opened, so a call still in
 * the thread pool would reach the wrong file: closing waits for such calls, and later ones are refused.
 */
export class Descriptor {
  readonly #path: string
  readonly #number: number
  #callsInFlight = 0
  #closed = false

  constructor(path: string, flags: string | number) {
    this.#path = path
    try {
      this.#number = openSync(path, flags)
    } catch (error) {
      if (!hasCode(error, 'EMFILE', 'ENFILE')) throw error
      for (const reader of readers) evict(reader)
      this.#number = openSync(path, flags)
    }
  }

  /** For synchronous calls only. */
  get number(): number {
    if (this.#closed) throw failure('CLOSED', `${this.#path} is closed.`)
    return this.#number
  }

  async use<T>(call: (number: number) => Promise<T>): Promise<T> {
    const number = this.number
    this.#callsInFlight++
    try {
      return await call(number)
    } finally {
      if (--this.#callsInFlight === 0 && this.#closed) closeSync(number)
    }
  }

  close(): void {
    if (this.#closed) return
    this.#closed = true
    if (this.#callsInFlight === 0) closeSync(this.#number)
  }
}

/** Files kept open for reading, by all of this thread's databases together. */
export const MAX_READERS = 200
let readerLimit: number | undefined

/** A quarter of what the process may open, which leaves as much again for logs, locks and workers. */
function findReaderLimit(): number {
  try {
    const allowed = /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? Infinity
    return Math.min(MAX_READERS, Math.ceil(Number(allowed) / 4))
  } catch {
    // Only Linux has that file. Elsewhere, an open that finds no descriptor frees them all.
    return MAX_READERS
  }
}

interface Reader {
  descriptor: Descriptor
  name: string
  owner: Map<string, Reader>
  usedAtTick: number
}

const readers = new Set<Reader>()
let tick = 0

function evict(reader: Reader): void {
  readers.delete(reader)
  reader.owner.delete(reader.name)
  reader.descriptor.close()
}

/** One directory's files that are open for reading. At the limit, the least recently used of any directory closes. */
export class ReaderCache {
  readonly #pathOf: (name: string) => string
  readonly #byName = new Map<string, Reader>()

  constructor(pathOf: (name: string) => string) {
    this.#pathOf = pathOf
  }

  /** Use it at once: the next `get` may close it. */
  get(name: string): Descriptor {
    let reader = this.#byName.get(name)
    if (!reader) {
      readerLimit ??= findReaderLimit()
      if (readers.size >= readerLimit) evict([...readers].reduce((a, b) => (a.usedAtTick < b.usedAtTick ? a : b)))
      reader = { descriptor: new Descriptor(this.#pathOf(name), 'r'), name, owner: this.#byName, usedAtTick: 0 }
      this.#byName.set(name, reader)
      readers.add(reader)
    }
    reader.usedAtTick = ++tick
    return reader.descriptor
  }

  forget(name: string): void {
    const reader = this.#byName.get(name)
    if (reader) evict(reader)
  }

  clear(): void {
    for (const reader of this.#byName.values()) evict(reader)
  }
}
