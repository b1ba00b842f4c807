import { ByteReader } from '../base/byte-reader.ts'
import { MAX_VALUE_BYTES } from '../base/limits.ts'
import { checkSize, malformed, readFailure, refuse, writeFailure } from './refusal.ts'
import { readStructured } from './structured-reader.ts'
import { WHOLE_TEXT } from './structured-tags.ts'
import { StructuredWriter } from './structured-writer.ts'
import { readUtf8, writeUtf8 } from './text.ts'
import type { Encoding } from './types.ts'

/** The default encoding of values, and the manifest's. structured-tags.ts has the format. */
export const structured: Encoding = {
  name: 'structured',
  write(value, out) {
    try {
      if (typeof value === 'string') {
        checkSize(value.length + 1, MAX_VALUE_BYTES)
        out.byte(WHOLE_TEXT)
        if (writeUtf8(value, out)) return
        out.length--
      }
      if (value === undefined) refuse('undefined, which stands for an absent key')
      new StructuredWriter(out).value(value, 0)
    } catch (error) {
      throw writeFailure('structured', error, 'Pass plain data, or use a codec of your own')
    }
  },
  read(bytes, start, end) {
    try {
      if (start < end && bytes[start] === WHOLE_TEXT) return readUtf8(bytes, start + 1, end)
      const reader = new ByteReader(bytes, start, end)
      const value = readStructured(reader, 0)
      return reader.done && value !== undefined ? value : malformed()
    } catch (error) {
      throw readFailure('structured', error)
    }
  },
  readAscii: (text, start, end) =>
    start < end && text.charCodeAt(start) === WHOLE_TEXT ? text.slice(start + 1, end) : undefined,
}
