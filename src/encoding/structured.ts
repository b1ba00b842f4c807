import type { ByteWriter } from '../base/byte-writer.ts'
import { MAX_VALUE_BYTES } from '../base/limits.ts'
import { checkSize, readFailure, refuse, writeFailure } from './refusal.ts'
import { readStructured } from './structured-reader.ts'
import { WHOLE_TEXT } from './structured-tags.ts'
import { type Purpose, StructuredWriter } from './structured-writer.ts'
import { readUtf8, writeUtf8 } from './text.ts'
import type { Encoding } from './types.ts'

function write(value: unknown, out: ByteWriter, purpose: Purpose): void {
  try {
    if (typeof value === 'string') {
      checkSize(value.length + 1, MAX_VALUE_BYTES)
      out.byte(WHOLE_TEXT)
      if (writeUtf8(value, out)) return
      out.length--
    }
    if (value === undefined) refuse('undefined, which stands for an absent key')
    new StructuredWriter(out, purpose).whole(value)
  } catch (error) {
    throw writeFailure('structured', error, 'Pass plain data, or use a codec of your own')
  }
}

/** The default encoding of values. structured-tags.ts has the format. */
export const structured: Encoding = {
  name: 'structured',
  write: (value, out) => write(value, out, 'value'),
  read(bytes, start, end, view) {
    try {
      if (start < end && bytes[start] === WHOLE_TEXT) return readUtf8(bytes, start + 1, end)
      return readStructured(bytes, start, end, view)
    } catch (error) {
      throw readFailure('structured', error)
    }
  },
  readAscii: (text, start, end) =>
    start < end && text.charCodeAt(start) === WHOLE_TEXT ? text.slice(start + 1, end) : undefined,
}

/** The same, but it refuses every Blob. */
export const structuredOperand: Encoding = { ...structured, write: (value, out) => write(value, out, 'operand') }

/**
 * Writes an object with the tags of format 1 alone, which `structured` reads too. This is for the manifest and an
 * archive's catalogue, so that an edit never depends on whether the database has stepped up yet.
 */
export function writeInFormat1(value: object, out: ByteWriter): void {
  new StructuredWriter(out, 'format 1').whole(value)
}
