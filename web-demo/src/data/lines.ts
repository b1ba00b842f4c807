// Reads a text or JSON Lines file as people save them: UTF-8 or UTF-16, with or without a byte-order mark, with any
// line ending. Lines are cut apart before they are decoded, so that a bad byte costs one line and can be named.
import { isJson, itemSpansOf, storedForm } from './json.ts'

/** Lines count from 1, blank ones included, as in an editor. `done` is the share of the file read so far. */
export type Line = { number: number; done: number } & ({ text: string } | { problem: string })

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be'

const LINE_FEED = 10
const CARRIAGE_RETURN = 13
const SNIFFED_BYTES = 1024
const JSON_LINES_NAME = /\.(jsonl|ndjson)$/i
const JSON_NAME = /\.json$/i

function encodingOf(bytes: Uint8Array): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le'
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be'
  // Without a mark, UTF-16 shows by the zero half of its Latin characters.
  const start = bytes.subarray(0, SNIFFED_BYTES)
  const zeroShare = (parity: number) => start.filter((byte, i) => byte === 0 && i % 2 === parity).length / start.length
  if (zeroShare(1) > 0.2) return 'utf-16le'
  return zeroShare(0) > 0.2 ? 'utf-16be' : 'utf-8'
}

/** A log may hold a stray NUL. Many of them, or one among bytes that spell nothing, mean that the file is not text. */
function isBinary(bytes: Uint8Array, encoding: Encoding): boolean {
  const start = new TextDecoder(encoding).decode(bytes.subarray(0, SNIFFED_BYTES), { stream: true })
  const nulCount = start.split('\0').length - 1
  return nulCount > (start.includes('\ufffd') ? 0 : start.length / 10)
}

/** The start and end of each line, in bytes. */
function* spansOf(bytes: Uint8Array, encoding: Encoding): Generator<[number, number]> {
  const width = encoding === 'utf-8' ? 1 : 2
  const [low, high] = encoding === 'utf-16be' ? [1, 0] : [0, 1]
  const unitAt = (at: number): number => (width === 1 ? bytes[at] : bytes[at + low] + 256 * bytes[at + high])
  let start = 0
  for (let at = 0; at < bytes.length; at += width) {
    const unit = unitAt(at)
    if (unit !== LINE_FEED && unit !== CARRIAGE_RETURN) continue
    yield [start, at]
    if (unit === CARRIAGE_RETURN && unitAt(at + width) === LINE_FEED) at += width
    start = at + width
  }
  if (start < bytes.length) yield [start, bytes.length]
}

/** Undefined if the bytes are not valid. It drops a leading byte-order mark, also one left by joining two files. */
function decoded(decoder: TextDecoder, bytes: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes)
  } catch {
    return undefined
  }
}

/** The file's text, if all of it is one JSON array. In a JSON Lines file, an array on one line is that line's value. */
function wholeArrayIn(bytes: Uint8Array, decoder: TextDecoder, fileName: string): string | undefined {
  const isJsonLines = JSON_LINES_NAME.test(fileName)
  if (!isJsonLines && !JSON_NAME.test(fileName)) return undefined
  const text = decoded(decoder, bytes)?.trim()
  if (!text?.startsWith('[') || (isJsonLines && !/[\r\n]/.test(text))) return undefined
  return isJson(text) ? text : undefined
}

/** The lines that are not blank, or the items of a JSON array. Throws, before giving any, if the file is not text. */
export function* linesOf(bytes: Uint8Array, fileName: string): Generator<Line> {
  const encoding = encodingOf(bytes)
  if (isBinary(bytes, encoding)) throw new Error('it is not text in UTF-8 or UTF-16')
  const decoder = new TextDecoder(encoding, { fatal: true })
  const array = wholeArrayIn(bytes, decoder, fileName)
  let number = 0
  if (array !== undefined) {
    for (const [start, end] of itemSpansOf(array)) {
      yield { number: ++number, done: end / array.length, text: storedForm(array.slice(start, end)) }
    }
    return
  }
  const isJsonLines = JSON_LINES_NAME.test(fileName)
  for (const [start, end] of spansOf(bytes, encoding)) {
    const place = { number: ++number, done: end / bytes.length }
    const text = decoded(decoder, bytes.subarray(start, end))
    if (text?.trim() === '') continue
    if (text === undefined) yield { ...place, problem: `not valid ${encoding.toUpperCase()}` }
    else if (!isJsonLines) yield { ...place, text }
    else yield isJson(text) ? { ...place, text: storedForm(text) } : { ...place, problem: 'not valid JSON' }
  }
}
