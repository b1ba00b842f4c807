// Reads a text or JSON Lines file as people save them: UTF-8 or UTF-16, with or without a byte-order mark, with any
// line ending. Lines are cut apart before they are decoded, so that a bad byte costs one line and can be named.

/** Lines count from 1, blank ones included, as in an editor. `done` is the share of the file read so far. */
export type Line = { number: number; done: number } & ({ text: string } | { problem: string })

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be'

const LINE_FEED = 10
const CARRIAGE_RETURN = 13
const SNIFFED_BYTES = 1024

function encodingOf(bytes: Uint8Array): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le'
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be'
  // Without a mark, UTF-16 shows by the zero half of its Latin characters.
  const start = bytes.subarray(0, SNIFFED_BYTES)
  const zeroShare = (parity: number) => start.filter((byte, i) => byte === 0 && i % 2 === parity).length / start.length
  if (zeroShare(1) > 0.2) return 'utf-16le'
  return zeroShare(0) > 0.2 ? 'utf-16be' : 'utf-8'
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

/**
 * The line stays text, so every number keeps its digits. Only strings are written anew, so that a search for "é"
 * finds one that was saved as an escape.
 */
function checkedJson(text: string): string {
  JSON.parse(text)
  if (!text.includes('\\u')) return text
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"/g, (literal) => JSON.stringify(JSON.parse(literal)))
}

/** The lines that are not blank. Throws, before giving any, if the file is not text. */
export function* linesOf(bytes: Uint8Array, fileName: string): Generator<Line> {
  const encoding = encodingOf(bytes)
  const isJson = /\.(jsonl|ndjson)$/i.test(fileName)
  if (new TextDecoder(encoding).decode(bytes.subarray(0, SNIFFED_BYTES)).includes('\0')) {
    throw new Error('it is not text in UTF-8 or UTF-16')
  }
  // Each call of this decoder drops a leading byte-order mark, also one that joining two files left in the middle.
  const decoder = new TextDecoder(encoding, { fatal: true })
  let number = 0
  for (const [start, end] of spansOf(bytes, encoding)) {
    const place = { number: ++number, done: end / bytes.length }
    try {
      const text = decoder.decode(bytes.subarray(start, end))
      if (text.trim() !== '') yield { ...place, text: isJson ? checkedJson(text) : text }
    } catch (error) {
      yield { ...place, problem: `not valid ${error instanceof SyntaxError ? 'JSON' : encoding.toUpperCase()}` }
    }
  }
}
