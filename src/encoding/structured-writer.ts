import { ByteWriter, writeFixed } from '../base/byte-writer.ts'
import { describeValue } from '../base/describe.ts'
import { bytesOf, kindOf } from '../base/kinds.ts'
import { MAX_VALUE_BYTES } from '../base/limits.ts'
import { knownBytesOf } from './blobs.ts'
import {
  hashOf,
  headerOf,
  LIST_HEADER_BYTES,
  listWithNames,
  MAX_LIST_BYTES,
  MAX_NAMES,
  noteList,
} from './name-lists.ts'
import { checkDense, checkDepth, checkSize, propertyNames, refuse, under } from './refusal.ts'
import * as Tag from './structured-tags.ts'
import { writeUtf8 } from './text.ts'

const REMEMBERED_BYTES = 4096
/** Strings join the text until it is this long. Its length must fit a u16, and a string that is read keeps it alive. */
const FULL_TEXT_BYTES = 16384

/** The texts being gathered, as a stack: a getter may write another value in the middle of one. */
const texts = new ByteWriter()

const float = new DataView(new ArrayBuffer(8))
const floatBytes = new Uint8Array(float.buffer)

/** An operand holds no Blob. The database's own records keep to the tags of format 1. */
export type Purpose = 'value' | 'operand' | 'format 1'

/** Writes one value in the format of structured-tags.ts. */
export class StructuredWriter {
  readonly #out: ByteWriter
  readonly #start: number
  readonly #usesFormat2: boolean
  readonly #takesBlobs: boolean
  /** A large part met again is copied, so that a small graph that unfolds into a huge tree is refused quickly. */
  #written?: Map<object, { start: number; end: number; depth: number }>
  readonly #textStart = texts.length

  constructor(out: ByteWriter, purpose: Purpose) {
    this.#out = out
    this.#start = out.fullLength
    this.#usesFormat2 = purpose !== 'format 1'
    this.#takesBlobs = purpose === 'value'
  }

  whole(value: unknown): void {
    if (!this.#usesFormat2 || typeof value !== 'object' || ArrayBuffer.isView(value)) {
      if (typeof value === 'string') this.#inlineText(value)
      else this.#value(value, 0)
      return
    }
    const out = this.#out
    const start = out.length
    const textStart = this.#textStart
    out.byte(Tag.WITH_TEXT)
    try {
      this.#value(value, 0)
      const textBytes = texts.length - textStart
      if (textBytes === 0) out.moveTail(start + 1, -1)
      else {
        out.rawPart(texts.bytes, textStart, texts.length)
        out.fixed(textBytes, 2)
      }
    } finally {
      texts.length = textStart
    }
  }

  #value(value: unknown, depth: number): void {
    if (typeof value === 'string') this.#string(value)
    else if (typeof value === 'number') this.#number(value)
    else if (typeof value === 'boolean') this.#out.byte(value ? Tag.TRUE : Tag.FALSE)
    else if (value === null || value === undefined) this.#out.byte(value === null ? Tag.NULL : Tag.UNDEFINED)
    else if (typeof value === 'object') this.#sharedObject(value, depth)
    else if (typeof value === 'bigint') {
      this.#out.byte(value < 0 ? Tag.NEGATIVE_BIGINT : Tag.BIGINT)
      this.#inlineText((value < 0 ? -value : value).toString(16))
    } else refuse(describeValue(value))
  }

  #checkRoom(extraBytes: number): void {
    checkSize(this.#out.fullLength - this.#start + extraBytes, MAX_VALUE_BYTES)
  }

  #counted(tag: number, count: number): void {
    this.#out.byte(tag)
    this.#out.varint(count)
  }

  #number(value: number): void {
    if (!Number.isSafeInteger(value) || Object.is(value, -0)) this.#taggedFloat(Tag.FLOAT, value)
    else if (value < 0) this.#counted(Tag.NEGATIVE_INTEGER, -value)
    else if (value < 64) this.#out.byte(Tag.SMALL_INTEGER + value)
    else this.#counted(Tag.INTEGER, value)
  }

  #taggedFloat(tag: number, value: number): void {
    this.#out.byte(tag)
    this.#float(value)
  }

  #float(value: number): void {
    const out = this.#out
    out.reserve(8)
    // Every NaN is written alike, so that equal values give equal bytes.
    if (Number.isNaN(value)) float.setBigUint64(0, 0x7ff8n << 48n, true)
    else float.setFloat64(0, value, true)
    const { bytes, length } = out
    for (let i = 0; i < 8; i++) bytes[length + i] = floatBytes[i]
    out.length = length + 8
  }

  #string(text: string): void {
    const fits = text.length < 128 && this.#usesFormat2 && texts.length - this.#textStart < FULL_TEXT_BYTES
    if (fits && writeUtf8(text, texts)) this.#out.byte(Tag.SHORT_TEXT + text.length)
    else this.#inlineText(text)
  }

  #inlineText(text: string): void {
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
      out.moveTail(tagAt + 1, 4)
      writeFixed(out.bytes, tagAt + 1, bytes, 4)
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
    const elsewhere = texts.length + out.deferredBytes
    this.#object(value, depth)
    // A copy would lack deferred bytes, and the strings that went into the text. That is soon full, and takes no more.
    if (depth > 0 && out.length - start > REMEMBERED_BYTES && texts.length + out.deferredBytes === elsewhere) {
      this.#written = (this.#written ?? new Map()).set(value, { start, end: out.length, depth })
    }
  }

  #object(value: object, depth: number): void {
    const prototype = Object.getPrototypeOf(value)
    const kind = prototype === Object.prototype ? 'Object' : kindOf(value)
    if (kind === 'Object') this.#properties(value as Record<string, unknown>, prototype === null, depth)
    else if (kind === 'Array') {
      checkDense(value as unknown[])
      this.#items(Tag.ARRAY, value as unknown[], depth)
    } else if (kind === 'Date' || kind === 'Set' || kind === 'Map') {
      if (Object.keys(value).length) refuse(`a ${kind} with properties`)
      if (kind === 'Date') this.#taggedFloat(Tag.DATE, (value as Date).getTime())
      else if (kind === 'Set') this.#items(Tag.SET, [...(value as Set<unknown>)], depth)
      else this.#items(Tag.MAP, [...(value as Map<unknown, unknown>)].flat(), depth)
    } else if (kind === 'Blob' || kind === 'File') this.#blob(kind, value as Blob)
    else {
      const index = Tag.BINARY_KINDS.indexOf(kind as string)
      if (index < 0) refuse(describeValue(value))
      const bytes = bytesOf(value)
      this.#checkRoom(bytes.length)
      this.#counted(Tag.BINARY + index, bytes.length)
      this.#out.raw(bytes)
    }
  }

  #blob(kind: 'Blob' | 'File', blob: Blob): void {
    const out = this.#out
    const known = knownBytesOf(blob)
    if (!this.#takesBlobs) refuse(`a ${kind} in a merge operand`, 'Write it with put(), batch() or transaction()')
    if (!known && !out.deferred) {
      const advice = 'Reading it takes a promise, so write it with put(), batch() or transaction()'
      refuse(`a ${kind} that did not come from the database`, advice)
    }
    const size = known?.length ?? blob.size
    this.#checkRoom(size)
    out.byte(kind === 'File' ? Tag.FILE : Tag.BLOB)
    if (kind === 'File') {
      this.#inlineText((blob as File).name)
      this.#float((blob as File).lastModified)
    }
    this.#inlineText(blob.type)
    out.varint(size)
    if (known) out.raw(known)
    else {
      out.deferred?.push({ blob, size, at: out.length })
      out.deferredBytes += size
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
        this.#value(item, depth + 1)
      }
    } catch (error) {
      throw under(Math.floor(i / itemsPerEntry), error)
    }
  }

  #properties(object: Record<string, unknown>, isBare: boolean, depth: number): void {
    checkDepth(depth)
    const names = propertyNames(object)
    const isRecord = this.#usesFormat2 && !isBare && this.#recordHead(names)
    if (!isRecord) this.#counted(isBare ? Tag.BARE_OBJECT : Tag.OBJECT, names.length)
    let i = 0
    try {
      // Within `for in` the engine reads a property by its position. A getter may change the object, so `names` rules.
      if (isRecord) {
        for (const name in object) {
          if (name !== names[i]) break
          this.#value(object[name], depth + 1)
          i++
        }
      }
      for (; i < names.length; i++) {
        if (!isRecord) this.#inlineText(names[i])
        this.#value(object[names[i]], depth + 1)
      }
    } catch (error) {
      throw under(names[i], error)
    }
  }

  /** Writes a record's tag and its list of names. Writes nothing and returns false if the names do not make a list. */
  #recordHead(names: string[]): boolean {
    if (names.length === 0 || names.length > MAX_NAMES) return false
    const out = this.#out
    const known = listWithNames(names)
    if (known) {
      this.#checkRoom(known.bytes.length)
      out.byte(Tag.RECORD)
      out.raw(known.bytes)
      return true
    }
    let units = 0
    for (const name of names) units += name.length
    // A name takes up to three bytes for a unit, and five before them.
    if (3 * units + 5 * names.length > MAX_LIST_BYTES) return false
    out.byte(Tag.RECORD)
    const at = out.length
    out.fixed(0, LIST_HEADER_BYTES)
    for (const name of names) this.#inlineText(name)
    const hash = hashOf(out.bytes, at + LIST_HEADER_BYTES, out.length)
    const header = headerOf(hash, out.length - at - LIST_HEADER_BYTES)
    writeFixed(out.bytes, at, header, LIST_HEADER_BYTES)
    noteList(header, hash, names, out.bytes, at)
    return true
  }
}
