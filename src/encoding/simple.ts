// The encodings with no structure of their own: text, bytes, and a user's codec. Each serves keys and values.
import type { ByteWriter } from '../base/byte-writer.ts'
import { refusePromise } from '../base/checks.ts'
import { describeValue } from '../base/describe.ts'
import { copyBytes, isArrayBuffer, isBytes } from '../base/kinds.ts'
import { checkSize, readFailure, refuse, writeFailure } from './refusal.ts'
import { readUtf8, writeUtf8 } from './text.ts'
import type { Codec, KeyEncoding } from './types.ts'

export function utf8UpTo(maxBytes: number): KeyEncoding {
  function write(value: unknown, out: ByteWriter): void {
    try {
      if (typeof value !== 'string') refuse(describeValue(value))
      checkSize(value.length, maxBytes)
      if (!writeUtf8(value, out)) refuse(`the lone surrogate in ${describeValue(value)}`)
    } catch (error) {
      throw writeFailure('utf8', error, 'Pass a well-formed string, or choose another encoding')
    }
  }
  function read(bytes: Uint8Array, start: number, end: number): string {
    try {
      return readUtf8(bytes, start, end)
    } catch (error) {
      throw readFailure('utf8', error)
    }
  }
  return { name: 'utf8', write, writePrefix: write, read, readAscii: (text, start, end) => text.slice(start, end) }
}

export function bytesUpTo(maxBytes: number): KeyEncoding {
  function write(value: unknown, out: ByteWriter): void {
    try {
      const bytes = isBytes(value) ? value : isArrayBuffer(value) ? new Uint8Array(value) : refuse(describeValue(value))
      checkSize(bytes.length, maxBytes)
      out.raw(bytes)
    } catch (error) {
      throw writeFailure('bytes', error, 'Pass a Uint8Array or an ArrayBuffer, or choose another encoding')
    }
  }
  return { name: 'bytes', write, writePrefix: write, read: copyBytes }
}

export function fromCodec(codec: Codec<unknown>, maxBytes: number): KeyEncoding {
  const { name } = codec
  function write(value: unknown, out: ByteWriter): void {
    try {
      if (value === undefined) refuse('undefined')
      const bytes: unknown = refusePromise(codec.encode(value))
      if (!isBytes(bytes)) throw new TypeError(`encode() must return a Uint8Array, not ${describeValue(bytes)}.`)
      checkSize(bytes.length, maxBytes)
      out.raw(bytes)
    } catch (error) {
      throw writeFailure(name, error, 'Undefined stands for an absent key')
    }
  }
  function read(bytes: Uint8Array, start: number, end: number): unknown {
    try {
      const value = refusePromise(codec.decode(copyBytes(bytes, start, end)))
      // Passed on, it would make a stored key look absent.
      if (value === undefined) throw new TypeError('decode() returned undefined.')
      return value
    } catch (error) {
      throw readFailure(name, error)
    }
  }
  return { name, write, writePrefix: write, read }
}
