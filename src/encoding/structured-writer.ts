import { type ByteWriter, writeFixed } from '../base/byte-writer.ts'
import { describeValue } from '../base/describe.ts'
import { bytesOf, kindOf } from '../base/kinds.ts'
import { MAX_VALUE_BYTES } from '../base/limits.ts'
import { checkDense, checkDepth, checkSize, propertyNames, refuse, under } from './refusal.ts'
import * as Tag from './structured-tags.ts'
import { writeUtf8 } from './text.ts'

const REMEMBERED_BYTES = 4096

const float = new DataView(new ArrayBuffer(8))

/** Writes one value in the format of structured-tags.ts. */
export class StructuredWriter {
  readonly #out: ByteWriter
  readonly #start: number
  /** A large part met again is copied, so that a small graph that unfolds into a huge tree is refused quickly. */
  #written?: Map<object, { start: number; end: number; depth: number }>

  constructor(out: ByteWriter) {
    this.#out = out
    this.#start = out.length
  }

  value(value: unknown, depth: number): void {
    if (typeof value === 'string') this.#text(value)
    else if (typeof value === 'number') this.#number(value)
    else if (typeof value === 'boolean') this.#out.byte(value ? Tag.TRUE : Tag.FALSE)
    else if (value === null || value === undefined) this.#out.byte(value === null ? Tag.NULL : Tag.UNDEFINED)
    else if (typeof value === 'object') this.#sharedObject(value, depth)
    else if (typeof value === 'bigint') {
      this.#out.byte(value < 0 ? Tag.NEGATIVE_BIGINT : Tag.BIGINT)
      this.#text((value < 0 ? -value : value).toString(16))
    } else refuse(describeValue(value))
  }

  #checkRoom(extraBytes: number): void {
    checkSize(this.#out.length - this.#start + extraBytes, MAX_VALUE_BYTES)
  }

  #counted(tag: number, count: number): void {
    this.#out.byte(tag)
    this.#out.varint(count)
  }

  #number(value: number): void {
    if (!Number.isSafeInteger(value) || Object.is(value, -0)) this.#float(Tag.FLOAT, value)
    else if (value < 0) this.#counted(Tag.NEGATIVE_INTEGER, -value)
    else if (value < 64) this.#out.byte(Tag.SMALL_INTEGER + value)
    else this.#counted(Tag.INTEGER, value)
  }

  #float(tag: number, value: number): void {
    const out = this.#out
    out.byte(tag)
    out.reserve(8)
    // Every NaN is written alike, so that equal values give equal bytes.
    if (Number.isNaN(value)) float.setBigUint64(0, 0x7ff8n << 48n, true)
    else float.setFloat64(0, value, true)
    for (let i = 0; i < 8; i++) out.bytes[out.length++] = float.getUint8(i)
  }

  #text(text: string): void {
    const out = this.#out
    const tagAt = out.length
    this.#checkRoom(text.length)
    out.byte(Tag.LONG_TEXT)
    if (!writeUtf8(text, out)) {
      out.length = tagAt
      this.#checkRoom(text.length * 2)
      this.#counted(Tag.UTF16_TEXT, text.length)
      for (let i = 0; i < text.length; i++) out.fixed(text.charCodeAt(i), 2)
      return
    }
    // The length is known only now, so a long text moves up to make room for it.
    const bytes = out.length - tagAt - 1
    if (bytes < 128) out.bytes[tagAt] = Tag.SHORT_TEXT + bytes
    else {
      out.reserve(4)
      out.bytes.copyWithin(tagAt + 5, tagAt + 1, out.length)
      writeFixed(out.bytes, tagAt + 1, bytes, 4)
      out.length += 4
    }
  }

  #sharedObject(value: object, depth: number): void {
    const out = this.#out
    const start = out.length
    const known = this.#written?.get(value)
    // Deeper than before, the same part might pass the nesting limit.
    if (known && known.depth >= depth) {
      this.#checkRoom(known.end - known.start)
      out.raw(out.bytes.subarray(known.start, known.end))
      return
    }
    this.#object(value, depth)
    if (depth > 0 && out.length - start > REMEMBERED_BYTES) {
      this.#written = (this.#written ?? new Map()).set(value, { start, end: out.length, depth })
    }
  }

  #object(value: object, depth: number): void {
    const kind = kindOf(value)
    if (kind === 'Object') this.#properties(value as Record<string, unknown>, depth)
    else if (kind === 'Array') {
      checkDense(value as unknown[])
      this.#items(Tag.ARRAY, value as unknown[], depth)
    } else if (kind === 'Date' || kind === 'Set' || kind === 'Map') {
      if (Object.keys(value).length) refuse(`a ${kind} with properties`)
      if (kind === 'Date') this.#float(Tag.DATE, (value as Date).getTime())
      else if (kind === 'Set') this.#items(Tag.SET, [...(value as Set<unknown>)], depth)
      else this.#items(Tag.MAP, [...(value as Map<unknown, unknown>)].flat(), depth)
    } else {
      const index = Tag.BINARY_KINDS.indexOf(kind as string)
      if (index < 0) refuse(describeValue(value))
      const bytes = bytesOf(value)
      this.#checkRoom(bytes.length)
      this.#counted(Tag.BINARY + index, bytes.length)
      this.#out.raw(bytes)
    }
  }

  #items(tag: number, items: unknown[], depth: number): void {
    const count = items.length
    const itemsPerEntry = tag === Tag.MAP ? 2 : 1
    checkDepth(depth)
    this.#checkRoom(count)
    this.#counted(tag, count / itemsPerEntry)
    let i = 0
    try {
      for (; i < count; i++) {
        const item = items[i]
        if (item === undefined && !(i in items)) refuse('a hole')
        this.value(item, depth + 1)
      }
    } catch (error) {
      throw under(Math.floor(i / itemsPerEntry), error)
    }
  }

  #properties(object: Record<string, unknown>, depth: number): void {
    checkDepth(depth)
    const names = propertyNames(object)
    this.#counted(Object.getPrototypeOf(object) ? Tag.OBJECT : Tag.BARE_OBJECT, names.length)
    for (const name of names) {
      this.#text(name)
      try {
        this.value(object[name], depth + 1)
      } catch (error) {
        throw under(name, error)
      }
    }
  }
}
