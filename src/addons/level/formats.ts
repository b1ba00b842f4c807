// abstract-level encodes keys and values itself, into one of two formats. Either is stored as plain bytes.

import { rangeOf } from '../../api/arguments/bounds.ts'
import { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import type { ByteWriter } from '../../base/byte-writer.ts'
import type { KeyRange } from '../../base/bytes.ts'
import { describeValue } from '../../base/describe.ts'
import { TextDecoder } from '../../base/globals.ts'
import { copyBytes, isBytes } from '../../base/kinds.ts'
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from '../../base/limits.ts'
import { writeUtf8 } from '../../encoding/text.ts'
import type { KeyEncoding } from '../../encoding/types.ts'
import { levelError } from './errors.ts'

export type Format = 'utf8' | 'view'
export type Data = string | Uint8Array

export interface Bounds {
  gt?: Data
  gte?: Data
  lt?: Data
  lte?: Data
}

// Level's utf8 puts U+FFFD for what is not well formed, in both directions. Its users' data depends on that.
const lenientDecoder = new TextDecoder('utf-8', { ignoreBOM: true })

function readText(bytes: Uint8Array, start: number, end: number): string {
  return lenientDecoder.decode(bytes.subarray(start, end))
}

function encodingOf(part: 'key' | 'value', format: Format): KeyEncoding {
  const maxBytes = part === 'key' ? MAX_KEY_BYTES : MAX_VALUE_BYTES
  const refusal = (why: string) => levelError(`LEVEL_INVALID_${part.toUpperCase()}`, `The encoded ${part} ${why}.`)
  function write(data: unknown, out: ByteWriter): void {
    const start = out.length
    if (typeof data === 'string') {
      if (!writeUtf8(data, out)) writeUtf8(data.toWellFormed(), out)
    } else if (isBytes(data)) out.raw(data)
    else throw refusal(`must be a string or bytes, not ${describeValue(data)}`)
    if (out.length - start > maxBytes) throw refusal(`takes ${out.length - start} bytes, and the limit is ${maxBytes}`)
  }
  const writing = { name: 'bytes', write, writePrefix: write }
  if (format === 'view') return { ...writing, read: copyBytes }
  return { ...writing, read: readText, readAscii: (text, start, end) => text.slice(start, end) }
}

function codecsFor(keyFormat: Format): Record<Format, KeyspaceCodec> {
  const keys = encodingOf('key', keyFormat)
  const codecFor = (format: Format) => new KeyspaceCodec({ name: '', keys, values: encodingOf('value', format) }, 0)
  return { utf8: codecFor('utf8'), view: codecFor('view') }
}

/** The default keyspace, by the format in which its values are read. Each writes both formats. */
export const CODECS = codecsFor('view')
/** The same, with keys read as text. */
export const TEXT_KEY_CODECS = codecsFor('utf8')

/** In Level an inclusive bound overrides the exclusive one, where Varve would apply both. */
export function storedRange({ gt, gte, lt, lte }: Bounds): KeyRange {
  return rangeOf(CODECS.view, {
    gte,
    lte,
    gt: gte === undefined ? gt : undefined,
    lt: lte === undefined ? lt : undefined,
  })
}
