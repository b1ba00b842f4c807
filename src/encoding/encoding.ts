import type { ByteWriter } from '../base/byte-writer.ts'
import { describeValue } from '../base/describe.ts'
import { failure } from '../base/errors.ts'
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from '../base/limits.ts'
import { json } from './json.ts'
import { bytesUpTo, fromCodec, utf8UpTo } from './simple.ts'
import { structured } from './structured.ts'
import { tuple } from './tuple.ts'

/** Your own encoding of keys or values. Its name is stored, and checked at open. Keys sort by their bytes. */
export interface Codec<T> {
  name: string
  encode(value: T): Uint8Array
  decode(bytes: Uint8Array): T
}

export interface Encoding<T = unknown> {
  name: string
  /**
   * Appends, or throws INVALID_ARGUMENT or TOO_LARGE and leaves a partial write for the caller to drop.
   * It stops near the limit; the caller checks the exact length.
   */
  write(value: T, out: ByteWriter): void
  /** Keeps no view of `bytes`. Throws DECODE_FAILED. */
  read(bytes: Uint8Array, start: number, end: number): T
  /** The same as `read`, from bytes that were all ASCII and are now `text`. Undefined means "use read". */
  readAscii?(text: string, start: number, end: number): T | undefined
}

export interface KeyEncoding<T = unknown> extends Encoding<T> {
  /** Appends the bytes that the keys under `prefix`, and no others, start with. */
  writePrefix(prefix: T, out: ByteWriter): void
}

export type KeyEncodingOption<T = unknown> = 'utf8' | 'bytes' | 'tuple' | Codec<T>
export type ValueEncodingOption<T = unknown> = 'structured' | 'utf8' | 'bytes' | 'json' | Codec<T>

const KEY_ENCODINGS: KeyEncoding[] = [utf8UpTo(MAX_KEY_BYTES), bytesUpTo(MAX_KEY_BYTES), tuple]
const VALUE_ENCODINGS: Encoding[] = [structured, utf8UpTo(MAX_VALUE_BYTES), bytesUpTo(MAX_VALUE_BYTES), json]

export function isBuiltInEncoding(name: string): boolean {
  return name === tuple.name || VALUE_ENCODINGS.some((encoding) => encoding.name === name)
}

/** `field` names the option in a refusal. */
export function keyEncodingOf(option: unknown = 'utf8', field = 'keyEncoding'): KeyEncoding {
  return resolve(option, field, KEY_ENCODINGS, MAX_KEY_BYTES)
}

export function valueEncodingOf(option: unknown = 'structured', field = 'valueEncoding'): Encoding {
  return resolve(option, field, VALUE_ENCODINGS, MAX_VALUE_BYTES)
}

function resolve<E extends Encoding>(option: unknown, field: string, builtIns: E[], maxBytes: number): E | KeyEncoding {
  const builtIn = builtIns.find(({ name }) => name === option)
  if (builtIn) return builtIn
  const refusal = (rule: string, found: unknown) =>
    failure('INVALID_ARGUMENT', `${field}${rule}, not ${describeValue(found)}.`)
  if (Object(option) !== option) {
    throw refusal(` must be ${builtIns.map(({ name }) => `'${name}'`).join(', ')} or a codec`, option)
  }
  const codec = option as Codec<unknown>
  if (typeof codec.name !== 'string' || !codec.name || isBuiltInEncoding(codec.name)) {
    throw refusal('.name must be a name that no built-in encoding has', codec.name)
  }
  for (const method of ['encode', 'decode'] as const) {
    if (typeof codec[method] !== 'function') throw refusal(`.${method} must be a function`, codec[method])
  }
  return fromCodec(codec, maxBytes)
}
