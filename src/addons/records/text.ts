// A file's bytes as text, however it was saved.
import { concatBytes, NO_BYTES } from '../../base/bytes.ts'
import { TextDecoder } from '../../base/globals.ts'
import { fileKindOf, HEAD_BYTES, headOf, misfitOf } from './file-kinds.ts'
import { BadInput, type Chunks, type Source } from './types.ts'

/** The first bytes in hexadecimal, and all of the input again. */
async function peek(chunks: Chunks): Promise<[head: string, all: Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]()
  let head = NO_BYTES
  while (head.length < HEAD_BYTES) {
    const next = await iterator.next()
    if (next.done) break
    head = concatBytes([head, next.value])
  }
  async function* all(): Chunks {
    try {
      yield head
      yield* { [Symbol.asyncIterator]: () => iterator }
    } finally {
      await iterator.return?.()
    }
  }
  return [headOf(head), all()]
}

/** By the byte-order mark or, where the text opens with an ASCII character, by where the zeros are. */
function markedEncoding(head: string): string | undefined {
  if (/^(fffe0000|0000|..000000)/.test(head))
    throw new BadInput('The file is in UTF-32, or is not text. Save it as UTF-8.')
  if (head.startsWith('efbbbf')) return 'utf-8'
  if (/^(fffe|..00)/.test(head)) return 'utf-16le'
  if (/^(feff|00)/.test(head)) return 'utf-16be'
}

/** Unpacks gzip. Before it fails on bytes that are not text, it gives all the text that came before them. */
export async function* textOf(source: Source, isLast: boolean, unmarked = 'utf-8'): AsyncGenerator<string, void> {
  let [head, chunks] = await peek(source.read(isLast))
  if (head.startsWith('1f8b')) [head, chunks] = await peek(source.gunzip(chunks))
  const kind = fileKindOf(head)
  if (kind) throw new BadInput(`The file ${misfitOf(kind, 'JSON or CSV')}`)
  const encoding = markedEncoding(head) ?? unmarked
  // A decoder that fails does not say where. The second stays a chunk behind, to go through that one byte by byte.
  const [ahead, behind] = [0, 1].map(() => new TextDecoder(encoding, { fatal: true }))
  const notText = () => new BadInput(`The text is not valid ${ahead.encoding}.`, undefined, 'encoding')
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
function decode(decoder: InstanceType<typeof TextDecoder>, bytes?: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes, { stream: bytes !== undefined })
  } catch (error) {
    if ((error as Error).name !== 'TypeError') throw error
  }
}
