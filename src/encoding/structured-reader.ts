// Reads the format of structured-tags.ts. Little is allocated on the word of a count: containers grow as their
// items are read, so bad bytes run out before memory does.
import { ByteReader } from '../base/byte-reader.ts'
import { copyBytes, setProperty } from '../base/kinds.ts'
import { makeBlob } from './blobs.ts'
import {
  forgetLists,
  hashOf,
  headerOf,
  LIST_HEADER_BYTES,
  listWithHeader,
  MAX_LIST_BYTES,
  MAX_NAMES,
  noteList,
  type RecordConstructor,
} from './name-lists.ts'
import { checkDepth, malformed } from './refusal.ts'
import * as Tag from './structured-tags.ts'
import { readName, readUtf8, textOfUnits } from './text.ts'

const TRUSTED_COUNT = 64
/** Generating a reader costs about as much as this many plain reads. */
const READS_BEFORE_GENERATING = 100

type ReaderGenerator = (names: string[]) => RecordConstructor | undefined

let generateReader: ReaderGenerator | undefined

/** The platform says whether readers may be generated. Without a generator, the plain loop reads every record. */
export function setReaderGenerator(generator: ReaderGenerator | undefined): void {
  generateReader = generator
  forgetLists()
}

/** Values are read from a few long-lived buffers, and finding a view costs less than making one. */
const views = new WeakMap<ArrayBufferLike, DataView>()

function viewOf(buffer: ArrayBufferLike): DataView {
  let view = views.get(buffer)
  if (!view) {
    view = new DataView(buffer)
    views.set(buffer, view)
  }
  return view
}

/** Reads one whole value. `view` is as in `Encoding.read`. */
export function readStructured(bytes: Uint8Array, start: number, end: number, view?: DataView): unknown {
  if (bytes[start] !== Tag.WITH_TEXT) return new StructuredReader(bytes, start, end, '', view).whole()
  const textEnd = end - 2
  const textStart = textEnd - (bytes[textEnd] | (bytes[textEnd + 1] << 8))
  if (textStart <= start) malformed()
  const text = readUtf8(bytes, textStart, textEnd)
  return new StructuredReader(bytes, start + 1, textStart, text, view).whole()
}

function readUtf16(bytes: Uint8Array, start: number, end: number): string {
  return textOfUnits(new Uint16Array(copyBytes(bytes, start, end).buffer))
}

class StructuredReader {
  readonly #input: ByteReader
  /** The short strings, joined. Once it is used up they are in the input. */
  readonly #text: string
  #textAt = 0
  #view: DataView | undefined
  #viewOffset = 0

  constructor(bytes: Uint8Array, start: number, end: number, text: string, view: DataView | undefined) {
    this.#input = new ByteReader(bytes, start, end)
    this.#text = text
    this.#view = view
  }

  whole(): unknown {
    const value = this.value(0)
    return this.#input.done && this.#textAt === this.#text.length && value !== undefined ? value : malformed()
  }

  value(depth: number): unknown {
    const input = this.#input
    const tag = input.byte()
    if (tag >= Tag.SHORT_TEXT) {
      const start = this.#textAt
      if (start >= this.#text.length) return this.#inlineText(tag)
      this.#textAt = start + tag - Tag.SHORT_TEXT
      return this.#text.substring(start, this.#textAt)
    }
    if (tag >= Tag.SMALL_INTEGER) return tag - Tag.SMALL_INTEGER
    switch (tag) {
      case Tag.UNDEFINED:
        return undefined
      case Tag.NULL:
        return null
      case Tag.FALSE:
      case Tag.TRUE:
        return tag === Tag.TRUE
      case Tag.INTEGER:
        return this.#integer()
      case Tag.NEGATIVE_INTEGER:
        return -this.#integer()
      case Tag.FLOAT:
        return this.#float()
      case Tag.DATE:
        return new Date(this.#float())
      case Tag.RECORD:
        return this.#record(depth)
      case Tag.UINT8_ARRAY:
        return this.#bytes()
      case Tag.ARRAY:
        return this.#items(depth)
      default:
        return this.#rareValue(tag, depth)
    }
  }

  #rareValue(tag: number, depth: number): unknown {
    switch (tag) {
      case Tag.BIGINT:
      case Tag.NEGATIVE_BIGINT: {
        const magnitude = BigInt(`0x${this.#inlineText(this.#input.byte())}`)
        return tag === Tag.BIGINT ? magnitude : -magnitude
      }
      case Tag.SET:
        return new Set(this.#items(depth))
      case Tag.MAP:
        return this.#map(depth)
      case Tag.BLOB:
        return this.#blob()
      case Tag.FILE:
        return this.#blob({ name: this.#name(), lastModified: this.#float() })
      case Tag.OBJECT:
      case Tag.BARE_OBJECT:
        return this.#pairs(tag === Tag.OBJECT ? {} : Object.create(null), depth)
      default:
        return tag >= Tag.BINARY ? this.#binary(Tag.BINARY_KINDS[tag - Tag.BINARY]) : this.#inlineText(tag)
    }
  }

  /** A view in which the input's bytes start at `#viewOffset`. */
  #dataView(): DataView {
    if (this.#view) return this.#view
    const { bytes } = this.#input
    this.#viewOffset = bytes.byteOffset
    this.#view = viewOf(bytes.buffer)
    return this.#view
  }

  #float(): number {
    return this.#dataView().getFloat64(this.#viewOffset + this.#input.skip(8), true)
  }

  #integer(): number {
    const value = this.#input.varint()
    return value <= Number.MAX_SAFE_INTEGER ? value : malformed()
  }

  #inlineText(tag: number): string {
    const input = this.#input
    if (tag === Tag.UTF16_TEXT) return readUtf16(input.bytes, input.skip(input.varint() * 2), input.at)
    const length = tag >= Tag.SHORT_TEXT ? tag - Tag.SHORT_TEXT : tag === Tag.LONG_TEXT ? input.fixed(4) : malformed()
    return readUtf8(input.bytes, input.skip(length), input.at)
  }

  #name(): string {
    const input = this.#input
    const tag = input.byte()
    if (tag < Tag.SHORT_TEXT) return this.#inlineText(tag)
    return readName(input.bytes, input.skip(tag - Tag.SHORT_TEXT), input.at)
  }

  #bytes(): Uint8Array<ArrayBuffer> {
    const input = this.#input
    return copyBytes(input.bytes, input.skip(input.varint()), input.at)
  }

  #blob(file?: Pick<File, 'name' | 'lastModified'>): Blob {
    const type = this.#name()
    return makeBlob(this.#bytes(), type, file)
  }

  #binary(kind: string | undefined): unknown {
    if (!kind) malformed()
    const bytes = this.#bytes()
    return kind === 'ArrayBuffer' ? bytes.buffer : new (Reflect.get(globalThis, kind))(bytes.buffer)
  }

  #items(depth: number): unknown[] {
    checkDepth(depth)
    const count = this.#input.varint()
    const items: unknown[] = new Array(Math.min(count, TRUSTED_COUNT))
    for (let i = 0; i < count; i++) items[i] = this.value(depth + 1)
    return items
  }

  #map(depth: number): Map<unknown, unknown> {
    checkDepth(depth)
    const map = new Map()
    for (let count = this.#input.varint(); count > 0; count--) map.set(this.value(depth + 1), this.value(depth + 1))
    return map
  }

  #pairs(object: Record<string, unknown>, depth: number): object {
    checkDepth(depth)
    for (let count = this.#input.varint(); count > 0; count--) setProperty(object, this.#name(), this.value(depth + 1))
    return object
  }

  #record(depth: number): object {
    checkDepth(depth)
    const input = this.#input
    const view = this.#dataView()
    const at = input.skip(LIST_HEADER_BYTES)
    const header = view.getInt32(this.#viewOffset + at, true)
    input.skip(header >>> 16)
    const list = listWithHeader(header)
    if (!list?.isAt(view, this.#viewOffset + at)) return this.#fields(this.#newNames(header, at), depth)
    if (list.generated) return new list.generated(this, depth + 1)
    const { names } = list
    if (!list.isAssignable) return this.#fields(names, depth)
    if (++list.reads === READS_BEFORE_GENERATING) list.generated = generateReader?.(names)
    const object: Record<string, unknown> = {}
    for (let i = 0; i < names.length; i++) object[names[i]] = this.value(depth + 1)
    return object
  }

  /** Goes back and reads the list whose header is at `at`. The writer reuses a cached list, so it must be sound. */
  #newNames(header: number, at: number): string[] {
    const input = this.#input
    const end = input.at
    const names: string[] = []
    input.at = at + LIST_HEADER_BYTES
    const hash = hashOf(input.bytes, input.at, end)
    if (end - input.at > MAX_LIST_BYTES || headerOf(hash, end - input.at) !== header) malformed()
    while (input.at < end && names.length < MAX_NAMES) names.push(this.#name())
    if (input.at !== end) malformed()
    noteList(header, hash, names, input.bytes, at)
    return names
  }

  #fields(names: string[], depth: number): object {
    const object = {}
    for (let i = 0; i < names.length; i++) setProperty(object, names[i], this.value(depth + 1))
    return object
  }
}
