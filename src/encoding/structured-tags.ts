// The `structured` format. A value is a tag and a body. Counts are varints; everything else is little-endian.
// The manifest is stored in it too, so a tag's meaning never changes.

export const UNDEFINED = 0
export const NULL = 1
export const FALSE = 2
export const TRUE = 3
/** A varint: the integer, or its negation. */
export const INTEGER = 4
export const NEGATIVE_INTEGER = 5
/** A float64: the number, or the date's milliseconds. */
export const FLOAT = 6
export const DATE = 7
/** A string value: the magnitude in hexadecimal. */
export const BIGINT = 8
export const NEGATIVE_BIGINT = 9
/** UTF-8 to the end. Only as the whole value, which then needs no length. */
export const WHOLE_TEXT = 10
/** A four-byte length, then UTF-8. */
export const LONG_TEXT = 11
/** A count, then UTF-16 units: a string with a lone surrogate. */
export const UTF16_TEXT = 12
/** A count, then as many values. */
export const ARRAY = 13
export const SET = 14
/** A count, then as many pairs of values. A bare object has no prototype. */
export const MAP = 15
export const OBJECT = 16
export const BARE_OBJECT = 17
/**
 * Format 2. An object as its list of names, and then a value for each. The list is a header (see name-lists.ts) and the
 * names as strings. It is the same run of bytes in every such object, so it is recognised at once and compresses away.
 */
export const RECORD = 18
/**
 * Format 2, and only as the whole value: a value, UTF-8 text, and the text's length in bytes as a u16. The text joins
 * the value's first short strings, so that one call decodes them all. While any of it is left, a SHORT_TEXT value has
 * no body, and takes its length in UTF-16 units from the text. Names and a bigint's digits never do.
 */
export const WITH_TEXT = 19
/** Format 2. The type as a string that is never in the text, a count, then as many bytes. */
export const BLOB = 20
/** Format 2. The name as such a string, `lastModified` as a float64, and then the body of a BLOB. */
export const FILE = 21
/** Plus an index into BINARY_KINDS. A count, then as many bytes. */
export const BINARY = 0x20
export const UINT8_ARRAY = 0x21
/** Plus an integer below 64. */
export const SMALL_INTEGER = 0x40
/** Plus a length below 128, then UTF-8. */
export const SHORT_TEXT = 0x80

export const BINARY_KINDS = [
  'ArrayBuffer',
  'Uint8Array',
  'Int8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
  'DataView',
]
