// Every value that Varve stores, as JSON. What JSON lacks is an object with one tagged field:
//
//   {"$bigint":"12"}  {"$number":"NaN"}  {"$undefined":true}  {"$date":"2030-01-01T00:00:00.000Z"}
//   {"$set":[1]}  {"$map":[["a",1]]}  {"$bytes":"base64"}  {"$Float32Array":"base64"} and the other binary kinds
//   {"$bare":{}} has no prototype     {"$object":{"$set":1}} is an ordinary object that would look tagged
//   {"$blob":{"type":"","bytes":"base64"}}  {"$file":{"name":"a","lastModified":0,"type":"","bytes":"base64"}}
//
// The last two came with version 2 of the dump. In older text they are users' own objects.
import { invalid, isRecord } from '../../base/checks.ts'
import { describeValue } from '../../base/describe.ts'
import { bytesOf, kindOf, setProperty } from '../../base/kinds.ts'
import { knownBytesOf, makeBlob } from '../../encoding/blobs.ts'
import { BINARY_KINDS } from '../../encoding/structured-tags.ts'
import { UNPRINTABLE, unicodeEscape } from './text.ts'

const MISFIT = Symbol('misfit')
const SPECIAL_NUMBERS = ['NaN', 'Infinity', '-Infinity', '-0']

const TAGS_OF_VERSION_2 = ['$blob', '$file']

type Read = (parsed: unknown) => unknown

const base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64')
const binaryTag = (kind: string): string => (kind === 'Uint8Array' ? '$bytes' : `$${kind}`)
const isPair = (item: unknown): boolean => Array.isArray(item) && item.length === 2

/** By tag: the value that its body stands for. */
const READERS = new Map<string, (body: unknown, read: Read) => unknown>([
  ['$undefined', (body) => (body === true ? undefined : MISFIT)],
  ['$number', (body) => (SPECIAL_NUMBERS.includes(body as string) ? Number(body) : MISFIT)],
  ['$bigint', (body) => (typeof body === 'string' && /^-?\d+$/.test(body) ? BigInt(body) : MISFIT)],
  ['$date', readDate],
  ['$set', (body, read) => (Array.isArray(body) ? new Set(body.map(read)) : MISFIT)],
  ['$map', (body, read) => (Array.isArray(body) && body.every(isPair) ? new Map(body.map(read) as [0, 0][]) : MISFIT)],
  ['$object', (body, read) => (isRecord(body) ? readFields(body, {}, read) : MISFIT)],
  ['$bare', (body, read) => (isRecord(body) ? readFields(body, Object.create(null), read) : MISFIT)],
  ['$blob', (body) => readBlob(body, false)],
  ['$file', (body) => readBlob(body, true)],
  ...BINARY_KINDS.map((kind) => [binaryTag(kind), (body: unknown) => readBinary(kind, body)] as const),
])

function readDate(body: unknown): unknown {
  if (body === null) return new Date(Number.NaN)
  // Only the form that is written: Date guesses at others, and rolls February 30 over.
  const date = new Date(body as string)
  return typeof body === 'string' && date.toJSON() === body ? date : MISFIT
}

function readBinary(kind: string, body: unknown): unknown {
  if (typeof body !== 'string') return MISFIT
  const bytes = Buffer.from(body, 'base64')
  if (bytes.toString('base64') !== body) return MISFIT
  const { buffer } = new Uint8Array(bytes)
  if (kind === 'ArrayBuffer') return buffer
  const View: Uint8ArrayConstructor | undefined = Reflect.get(globalThis, kind)
  if (!View) throw invalid(`This version of Node has no ${kind}.`)
  return bytes.length % (View.BYTES_PER_ELEMENT ?? 1) === 0 ? new View(buffer) : MISFIT
}

function readBlob(body: unknown, isFile: boolean): unknown {
  if (!isRecord(body) || Object.keys(body).length !== (isFile ? 4 : 2)) return MISFIT
  const { name, lastModified, type } = body
  const bytes = readBinary('Uint8Array', body.bytes) as Uint8Array<ArrayBuffer> | typeof MISFIT
  const file = typeof name === 'string' && typeof lastModified === 'number' ? { name, lastModified } : undefined
  if (bytes === MISFIT || typeof type !== 'string' || (isFile && !file)) return MISFIT
  const blob = makeBlob(bytes, type, file)
  // The constructor changes a type that is not lower-case ASCII.
  return blob.type === type ? blob : MISFIT
}

function readFields(fields: Readonly<Record<string, unknown>>, into: Record<string, unknown>, read: Read): unknown {
  for (const name of Object.keys(fields)) setProperty(into, name, read(fields[name]))
  return into
}

/** Takes what JSON.parse gave, and the version of the dump that it came from. */
export function fromTagged(whole: unknown, version = 1): unknown {
  function read(parsed: unknown): unknown {
    if (Array.isArray(parsed)) return parsed.map(read)
    if (!isRecord(parsed)) return parsed
    const names = Object.keys(parsed)
    const [tag] = names
    const readBody = names.length === 1 && (version >= 2 || !TAGS_OF_VERSION_2.includes(tag)) && READERS.get(tag)
    if (!readBody) return readFields(parsed, {}, read)
    const value = readBody(parsed[tag], read)
    if (value === MISFIT) throw invalid(`${describeValue(parsed[tag])} is not a valid ${tag}.`)
    return value
  }
  return read(whole)
}

/** Errs towards true. */
export function needsVersion2(json: string): boolean {
  return TAGS_OF_VERSION_2.some((tag) => json.includes(`{"${tag}":`))
}

function writeNumber(number: number): string {
  if (Object.is(number, -0)) return '{"$number":"-0"}'
  if (!Number.isFinite(number)) return `{"$number":"${number}"}`
  // In plain digits it would be read as a bigint.
  return Math.abs(number) > Number.MAX_SAFE_INTEGER ? number.toExponential() : String(number)
}

function writeObject(object: Record<string, unknown>): string {
  const names = Object.keys(object)
  const text = `{${names.map((name) => `${JSON.stringify(name)}:${write(object[name])}`).join()}}`
  if (!Object.getPrototypeOf(object)) return `{"$bare":${text}}`
  return names.length === 1 && READERS.has(names[0]) ? `{"$object":${text}}` : text
}

/** The command shows only Blobs that it has read from a database, so their bytes are known. */
function writeBlob(blob: Blob): string {
  const fields = { type: blob.type, bytes: base64(knownBytesOf(blob) as Uint8Array) }
  if (!(blob instanceof File)) return JSON.stringify({ $blob: fields })
  return JSON.stringify({ $file: { name: blob.name, lastModified: blob.lastModified, ...fields } })
}

function write(value: unknown): string {
  if (typeof value === 'number') return writeNumber(value)
  if (typeof value === 'bigint') return `{"$bigint":"${value}"}`
  if (value === undefined) return '{"$undefined":true}'
  if (typeof value !== 'object' || value === null) return JSON.stringify(value)
  if (Array.isArray(value)) return `[${value.map(write).join()}]`
  if (value instanceof Date) return `{"$date":${JSON.stringify(value)}}`
  if (value instanceof Set) return `{"$set":${write([...value])}}`
  if (value instanceof Map) return `{"$map":${write([...value])}}`
  if (value instanceof Blob) return writeBlob(value)
  const kind = kindOf(value) as string
  if (kind === 'Object') return writeObject(value as Record<string, unknown>)
  return `{"${binaryTag(kind)}":"${base64(bytesOf(value))}"}`
}

/** One line, safe for a terminal. */
export function toJson(value: unknown): string {
  return write(value).replace(UNPRINTABLE, unicodeEscape)
}

/** For the command's own records, where an absent field should not show as a tag. */
export function definedOnly<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, field]) => field !== undefined)) as T
}
