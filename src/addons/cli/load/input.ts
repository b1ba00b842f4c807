// A file or standard input, as bytes and as text, however it was saved.
import { open } from 'node:fs/promises'
import { addAbortSignal, pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { invalid } from '../../../base/checks.ts'
import { describeValue } from '../../../base/describe.ts'
import { asFailure, failure } from '../../../base/errors.ts'
import { type Invocation, UsageError } from '../command.ts'
import { isStandardStream } from '../output.ts'

type Chunks = AsyncIterable<Uint8Array>

const HEAD_BYTES = 4

/** A `catch` handler for a path that the user has named. */
export const unreadable =
  (what: string, path: string) =>
  (error: NodeJS.ErrnoException): never => {
    if (error.code === 'ENOENT') throw failure('NOT_FOUND', `There is no ${what} ${path}.`)
    throw asFailure(error, `Reading ${path}`)
  }

/** Opens it now, so that a wrong name is found before a database is created. Progress counts its bytes. */
export async function openInput(path: string | undefined, { signal, onProgress }: Invocation['long']): Promise<Chunks> {
  if (path === undefined && process.stdin.isTTY) throw new UsageError('Name a FILE, or pipe one in.')
  const name = isStandardStream(path) ? 'standard input' : path
  const file = isStandardStream(path) ? undefined : await open(path).catch(unreadable('file', path))
  const total = (await file?.stat())?.size
  async function* read(): Chunks {
    let done = 0
    try {
      for await (const chunk of addAbortSignal(signal, file?.createReadStream() ?? process.stdin)) {
        done += chunk.length
        onProgress({ done, total })
        yield chunk
      }
    } catch (error) {
      throw signal.aborted ? signal.reason : asFailure(error, `Reading ${name}`)
    }
  }
  return read()
}

/** The first bytes in hexadecimal, and all of the input again. */
async function peek(chunks: Chunks): Promise<[head: string, all: Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]()
  let head = Buffer.alloc(0)
  while (head.length < HEAD_BYTES) {
    const next = await iterator.next()
    if (next.done) break
    head = Buffer.concat([head, next.value])
  }
  async function* all(): Chunks {
    try {
      yield head
      yield* { [Symbol.asyncIterator]: () => iterator }
    } finally {
      await iterator.return?.()
    }
  }
  return [head.toString('hex', 0, HEAD_BYTES), all()]
}

async function* gunzip(chunks: Chunks): Chunks {
  try {
    // A failure of either stream ends the loop over the last one.
    yield* pipeline(Readable.from(chunks), createGunzip(), () => {})
  } catch (error) {
    throw asFailure(error, 'Unpacking the gzip file')
  }
}

/** By the byte-order mark or, as JSON opens with an ASCII character, by where the zeros are. */
function markedEncoding(head: string): string | undefined {
  if (/^(fffe0000|0000|..000000)/.test(head)) throw invalid('The file is in UTF-32, or is not text. Save it as UTF-8.')
  if (head.startsWith('504b0304')) throw invalid('The file is a ZIP archive or a spreadsheet, not JSON.')
  if (head.startsWith('efbbbf')) return 'utf-8'
  if (/^(fffe|..00)/.test(head)) return 'utf-16le'
  if (/^(feff|00)/.test(head)) return 'utf-16be'
}

export function checkTextEncoding(label: string | undefined): void {
  try {
    new TextDecoder(label)
  } catch {
    throw new UsageError(`--encoding ${describeValue(label)} is not known. Try windows-1252, shift_jis or gbk.`)
  }
}

/** Unpacks gzip. Before it fails on bytes that are not text, it gives all the text that came before them. */
export async function* textOf(input: Chunks, unmarkedEncoding = 'utf-8'): AsyncGenerator<string, void> {
  let [head, chunks] = await peek(input)
  if (head.startsWith('1f8b')) [head, chunks] = await peek(gunzip(chunks))
  const encoding = markedEncoding(head) ?? unmarkedEncoding
  // A decoder that fails does not say where. The second stays a chunk behind, to go through that one byte by byte.
  const [ahead, behind] = [0, 1].map(() => new TextDecoder(encoding, { fatal: true }))
  const notText = () =>
    invalid(`The text is not valid ${ahead.encoding}. Name its encoding, as in --encoding windows-1252.`)
  for await (const chunk of chunks) {
    const isSound = decode(ahead, chunk) !== undefined
    for (const part of isSound ? [chunk] : Array.from(chunk, (byte) => Uint8Array.of(byte))) {
      const text = decode(behind, part)
      if (text === undefined) throw notText()
      yield text
    }
  }
  if (decode(behind) === undefined) throw notText()
}

/** Without bytes, it ends the text. Undefined means that the bytes are not in the encoding. */
function decode(decoder: TextDecoder, bytes?: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes, { stream: bytes !== undefined })
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error
  }
}
