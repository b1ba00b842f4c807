// A file or standard input, as a source that can be read from its start more than once.
import { type FileHandle, open } from 'node:fs/promises'
import { addAbortSignal, pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { describeValue } from '../../../base/describe.ts'
import { asFailure, failure } from '../../../base/errors.ts'
import type { Chunks, Source } from '../../records/index.ts'
import { type Invocation, UsageError } from '../command.ts'
import { isStandardStream } from '../output.ts'
import { chunksOf, Replay } from './replay.ts'

export interface Input extends Source {
  /** A regular file can be read again after a last reading too. A pipe cannot. */
  isFile: boolean
  close(): Promise<void>
}

/** A `catch` handler for a path that the user has named. */
export const unreadable =
  (what: string, path: string) =>
  (error: NodeJS.ErrnoException): never => {
    if (error.code === 'ENOENT') throw failure('NOT_FOUND', `There is no ${what} ${path}.`)
    throw asFailure(error, `Reading ${path}`)
  }

/** Opens it now, so that a wrong name is found before a database is created. Progress spans a file's `passes`. */
export async function openInput(
  path: string | undefined,
  { signal, onProgress }: Invocation['long'],
  passes = 1,
): Promise<Input> {
  if (path === undefined && process.stdin.isTTY) throw new UsageError('Name a FILE, or pipe one in.')
  const name = isStandardStream(path) ? 'standard input' : path
  const file = isStandardStream(path) ? undefined : await open(path).catch(unreadable('file', path))
  const stats = await file?.stat()
  const pipe = stats?.isFile() ? undefined : addAbortSignal(signal, file?.createReadStream() ?? process.stdin)
  const replay = pipe && new Replay(pipe)
  const total = pipe ? undefined : passes * (stats?.size ?? 0)
  let done = 0
  async function* read(isLast: boolean): Chunks {
    try {
      for await (const chunk of replay?.read(isLast) ?? chunksOf(file as FileHandle)) {
        signal.throwIfAborted()
        if (isLast) done += chunk.length
        onProgress({ done, total })
        yield chunk
      }
    } catch (error) {
      throw signal.aborted ? signal.reason : asFailure(error, `Reading ${name}`)
    }
  }
  async function close(): Promise<void> {
    pipe?.destroy()
    await (replay ?? file)?.close()
  }
  return { name, isFile: !pipe, read, gunzip, close }
}

async function* gunzip(chunks: Chunks): Chunks {
  try {
    // A failure of either stream ends the loop over the last one.
    yield* pipeline(Readable.from(chunks), createGunzip(), () => {})
  } catch (error) {
    throw asFailure(error, 'Unpacking the gzip file')
  }
}

export function checkTextEncoding(label: string | undefined): void {
  try {
    new TextDecoder(label)
  } catch {
    throw new UsageError(`--encoding ${describeValue(label)} is not known. Try windows-1252, shift_jis or gbk.`)
  }
}
