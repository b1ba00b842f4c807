// A pipe can be read only once, and the reader looks at the layout before it reads the records. So what it has looked
// at is kept. That is usually one chunk, but all of the input where one object wraps it.
import { randomUUID } from 'node:crypto'
import { type FileHandle, open, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { KIB, MIB } from '../../../base/limits.ts'
import type { Chunks } from '../../records/index.ts'

const CHUNK_BYTES = 64 * KIB
const MAX_BYTES_IN_MEMORY = 4 * MIB

/** From the first byte, wherever the handle's own position is. */
export async function* chunksOf(file: FileHandle): Chunks {
  for (let offset = 0; ; ) {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES, offset)
    if (bytesRead === 0) return
    offset += bytesRead
    yield buffer.subarray(0, bytesRead)
  }
}

/** It has no name, so not even a kill leaves it behind. */
async function openTemporaryFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `varve-${randomUUID()}`)
  const file = await open(path, 'wx+', 0o600)
  await rm(path)
  return file
}

export class Replay {
  readonly #pipe: AsyncIterator<Uint8Array>
  readonly #inMemory: Uint8Array[] = []
  #keptBytes = 0
  /** What follows the chunks in memory. */
  #overflow: FileHandle | undefined
  /** A reading that was given up may still wait for a chunk, as gunzip reads ahead. That chunk must not be lost. */
  #waiting: Promise<Uint8Array | undefined> | undefined
  #readings = 0

  constructor(pipe: Chunks) {
    this.#pipe = pipe[Symbol.asyncIterator]()
  }

  /** Ends the reading before it. */
  async *read(isLast: boolean): Chunks {
    const reading = ++this.#readings
    await this.#waiting
    yield* this.#inMemory
    if (this.#overflow) yield* chunksOf(this.#overflow)
    while (reading === this.#readings) {
      this.#waiting = this.#next(isLast)
      const chunk = await this.#waiting
      if (!chunk) return
      yield chunk
    }
  }

  async close(): Promise<void> {
    await this.#overflow?.close()
  }

  async #next(isLast: boolean): Promise<Uint8Array | undefined> {
    const { done, value: chunk } = await this.#pipe.next()
    if (done || isLast) return chunk
    this.#keptBytes += chunk.length
    if (this.#keptBytes <= MAX_BYTES_IN_MEMORY) this.#inMemory.push(chunk)
    else {
      this.#overflow ??= await openTemporaryFile()
      await this.#overflow.writeFile(chunk)
    }
    return chunk
  }
}
