import type { Fields } from '../../base/checks.ts'
import { VarveError } from '../../base/errors.ts'

export type Chunks = AsyncIterable<Uint8Array>

export interface Source {
  /** Its ending settles the format where the content does not. */
  name?: string
  /** From the first byte. The reader looks at the layout first, and `isLast` marks the reading after which none comes. */
  read(isLast: boolean): Chunks
  gunzip(chunks: Chunks): Chunks
}

/** What becomes of a number that a double cannot hold. */
export type BigNumbers = 'bigint' | 'string' | 'round' | 'refuse'

export interface ReadOptions {
  /** A field that each record has. It tells the records from what wraps them, and a header from a title. */
  keyField?: string
  /** A JSON object that has one of these fields is a record too. */
  recordFields?: string[]
  /** The JSON field that holds the records, with dots for nested ones. */
  records?: string
  /** Of text without a byte-order mark. */
  encoding?: string
  bigNumbers?: BigNumbers
  separator?: string
  headerLine?: number
  /** A quote in a table is a character like any other. */
  noQuotes?: boolean
}

export interface FileRecord {
  value: Fields
  /** Where it starts, counted from 1. */
  line: number
  /** Its name in an object that is keyed by id. */
  name?: string
  /** A row's fields as the header orders them. An object puts names such as `2024` first. */
  columns?: readonly string[]
  /** `top`: a JSON object that no other one wraps. */
  origin: 'top' | 'wrapped' | 'row'
}

/** What the reader has to tell besides the records. It is complete once they have all been read. */
export interface Remarks {
  /** Sentences on all that was left out or changed. */
  notes: string[]
  /** How many numbers were treated as the option `bigNumbers` says. */
  bigNumbers: number
}

export class BadInput extends VarveError {
  line: number | undefined
  /** The option that can get past it. Each caller has its own words for that. */
  readonly remedy: keyof ReadOptions | undefined
  /** The values that the remedy may take, where they are known. */
  readonly choices: string[]

  constructor(message: string, line?: number, remedy?: keyof ReadOptions, choices: string[] = []) {
    super('VARVE_INVALID_ARGUMENT', message)
    this.line = line
    this.remedy = remedy
    this.choices = choices
  }
}

/** Gives the line to a failure that has none yet. */
export function atLine(error: unknown, line: number): unknown {
  if (error instanceof BadInput) error.line ??= line
  return error
}
