import { describeKey, describeValue } from '../base/describe.ts'
import { tuple } from './tuple.ts'

const SHOWN_ELEMENTS = 8

/** A key as its user wrote it: `"abc"`, `["open", 3]`. */
export function describeKeyValue(key: unknown, depth = 0): string {
  if (key instanceof Uint8Array) return describeKey(key)
  if (key instanceof Date) return String(key.toJSON())
  if (!Array.isArray(key) || depth > 1) return describeValue(key)
  const shown = key.slice(0, SHOWN_ELEMENTS).map((element) => describeKeyValue(element, depth + 1))
  return `[${shown.join(', ')}${key.length > SHOWN_ELEMENTS ? ', …' : ''}]`
}

/** The same from its bytes, for code that knows only the name of the encoding. */
export function describeEncodedKey(bytes: Uint8Array, encoding: string | undefined): string {
  return encoding === tuple.name ? describeKeyValue(tuple.read(bytes, 0, bytes.length)) : describeKey(bytes)
}
