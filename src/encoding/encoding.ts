import { describeValue } from '../base/describe.ts'
import { failure } from '../base/errors.ts'
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from '../base/limits.ts'
import { json } from './json.ts'
import { bytesUpTo, fromCodec, utf8UpTo } from './simple.ts'
import { structured } from './structured.ts'
import { tuple } from './tuple.ts'
import type { Codec, Encoding, KeyEncoding } from './types.ts'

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
