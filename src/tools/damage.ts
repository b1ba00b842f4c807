import { compareBytes, type KeyRange, keyAfter } from '../base/bytes.ts'
import { isFailure } from '../base/errors.ts'

export interface Damage {
  file: string
  message: string
  /** The stored keys that it may affect. Absent where it affects none. */
  range?: KeyRange
}

/** A lost value file may hold a million keys. Beyond this many, a file's last range grows instead. */
const MAX_RANGES_PER_FILE = 100

export const between = (first: Uint8Array, last: Uint8Array): KeyRange => ({ start: first, end: keyAfter(last) })

/** Gathers what is found wrong, so that the work can go on behind it. */
export class Findings {
  readonly all: Damage[] = []
  /** Those that were joined to another too. */
  count = 0
  readonly #rangesByFile = new Map<string, KeyRange[]>()

  /** Throws any other error than damage or a failed read. The file that the error names comes before `file`. */
  add(error: unknown, file: string, range?: KeyRange): undefined {
    if (!isFailure(error, 'CORRUPT') && !isFailure(error, 'IO')) throw error
    const message = error.message.replace(/ Restore a backup.*/, '')
    const name = /^(\d+\.\w+) is damaged/.exec(message)?.[1] ?? file
    const ranges = this.#rangesByFile.get(name) ?? []
    const last = ranges[MAX_RANGES_PER_FILE - 1]
    this.count++
    if (range && last) {
      if (compareBytes(range.start, last.start) < 0) last.start = range.start
      if (compareBytes(range.end, last.end) > 0) last.end = range.end
      return
    }
    // Copied, because a key is a view of its whole block.
    const kept = range && { start: range.start.slice(), end: range.end.slice() }
    if (kept) this.#rangesByFile.set(name, [...ranges, kept])
    this.all.push({ file: name, message, range: kept })
  }

  /** Undefined where `work` meets damage. */
  async attempt<T>(work: () => T | Promise<T>, file: string, range?: KeyRange): Promise<T | undefined> {
    try {
      return await work()
    } catch (error) {
      return this.add(error, file, range)
    }
  }
}
