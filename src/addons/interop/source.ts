import { describeKey } from '../../base/describe.ts'
import { failure, type VarveError } from '../../base/errors.ts'
import { TextDecoder } from '../../base/globals.ts'

/** Another store's file, which is only read. */
export interface SourceFile {
  name: string
  bytes: number
  /** Exactly `length` bytes. */
  read(offset: number, length: number): Promise<Uint8Array>
}

const BYTEWISE_COMPARATOR = 'leveldb.BytewiseComparator'

export const PEBBLE_ADVICE = 'In Pebble, write the keys to a table of the format TableFormatRocksDBv2, and import that'

const decoder = new TextDecoder()

export const textOf = (bytes: Uint8Array): string => decoder.decode(bytes)

export function damaged(file: string, what: string, cause?: unknown): VarveError {
  return failure('CORRUPT', `${file} is damaged: ${what}. Copy it again, or repair it where it was written.`, cause)
}

export function unsupported(file: string, what: string, advice: string): VarveError {
  return failure('NOT_SUPPORTED', `${file} uses ${what}, which Varve cannot read. ${advice}.`)
}

export function checkComparator(file: string, name: Uint8Array): void {
  if (textOf(name) === BYTEWISE_COMPARATOR) return
  throw unsupported(file, `the comparator ${describeKey(name)}`, `Only ${BYTEWISE_COMPARATOR} sorts as Varve does`)
}

/** Runs a parser. A ByteReader that runs out of bytes means that `part` is damaged. */
export function parsed<T>(file: string, part: string, parse: () => T): T {
  try {
    return parse()
  } catch (error) {
    throw error instanceof RangeError ? damaged(file, `${part} is malformed`, error) : error
  }
}
