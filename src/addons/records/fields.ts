import { isRecord } from '../../base/checks.ts'
import { describeValue } from '../../base/describe.ts'

export const LISTED_NAMES = 12

/** A dot leads into an object, unless the name as a whole is a field. */
export function fieldOf(record: unknown, path: string): unknown {
  if (!isRecord(record)) return undefined
  if (Object.hasOwn(record, path)) return record[path]
  const dot = path.indexOf('.')
  return dot < 0 ? undefined : fieldOf(fieldOf(record, path.slice(0, dot)), path.slice(dot + 1))
}

export function listNames(names: string[]): string {
  const shown = names.slice(0, LISTED_NAMES).map(describeValue)
  return [...shown, ...(names.length > LISTED_NAMES ? ['…'] : [])].join(', ') || 'none'
}

/** Counts what may happen on any line, so that a million cases make one note. */
export class Tally {
  readonly #cases = new Map<string, { count: number; firstLine: number }>()

  add(what: string, line: number): void {
    const found = this.#cases.get(what)
    if (found) found.count++
    else this.#cases.set(what, { count: 1, firstLine: line })
  }

  notes(): string[] {
    return Array.from(this.#cases, ([what, { count, firstLine }]) => {
      const more = count > 1 ? ` and ${(count - 1).toLocaleString('en-US')} more` : ''
      return `Line ${firstLine}${more}: ${what}.`
    })
  }
}
