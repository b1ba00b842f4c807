import { compareBytes, type KeyRange, keyAfter } from '../base/bytes.ts'
import { isFailure } from '../base/errors.ts'
import { parseFileName } from '../base/file-names.ts'

export interface Damage {
  file: string
  message: string
  /** The stored keys that it may affect. Absent where it affects none. */
  range?: KeyRange
}

/** A lost value file may hold a million keys. Beyond this many, a file's last range grows instead. */
const MAX_RANGES_PER_FILE = 100

export const between = (first: Uint8Array, last: Uint8Array): KeyRange => ({ start: first, end: keyAfter(last) })

/** Gathers what is found wrong, so that the work can carry on past it. */
export class Findings {
  readonly all: Damage[] = []
  /** Every finding, including those that only widened a file's last range. */
  count = 0
  readonly #rangesByFile = new Map<string, KeyRange[]>()

  /** Rethrows any error but damage or a failed read. `file` is blamed unless the error names a numbered file itself. */
  add(error: unknown, file: string, range?: KeyRange): undefined {
    if (!isFailure(error, 'CORRUPT') && !isFailure(error, 'IO')) throw error
    const { file: damaged, message } = error.damage ?? { file, message: error.message }
    const name = parseFileName(damaged) ? damaged : file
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
