import type { ReadRequest } from '../../base/async/read-coroutine.ts'
import { WaitGroup } from '../../base/async/serial.ts'
import { NO_BYTES } from '../../base/bytes.ts'
import { recycleChunk, takeChunk } from '../../base/memory/chunks.ts'
import type { SubtaskIo } from './subtask-types.ts'

type ReadAhead = ReadRequest & { bytes: Promise<Uint8Array> }

/** A subtask's reads: into pooled chunks, and one window ahead in each file. */
export class InputReader {
  readonly #io: SubtaskIo
  readonly #ahead = new Map<string, ReadAhead>()
  readonly #pending = new WaitGroup()
  #lastRead = NO_BYTES

  constructor(io: SubtaskIo) {
    this.#io = io
  }

  /** The bytes last until the next call. */
  async read(request: ReadRequest): Promise<Uint8Array> {
    recycleChunk(this.#lastRead)
    this.#lastRead = NO_BYTES
    const { name, offset, length, followingLength } = request
    const ahead = this.#ahead.get(name)
    const isAhead = ahead?.offset === offset && ahead.length === length
    if (ahead && !isAhead) this.#discard(ahead)
    this.#ahead.delete(name)
    const bytes = isAhead ? ahead.bytes : this.#fetch(request)
    if (followingLength) {
      const next = { name, offset: offset + length, length: followingLength }
      this.#ahead.set(name, { ...next, bytes: this.#pending.track(this.#fetch(next)) })
    }
    this.#lastRead = await bytes
    return this.#lastRead
  }

  /** Resolves once no read is under way. */
  close(): Promise<unknown> {
    recycleChunk(this.#lastRead)
    for (const ahead of this.#ahead.values()) this.#discard(ahead)
    return this.#pending.ended()
  }

  #fetch(request: ReadRequest): Promise<Uint8Array> {
    return this.#io.read({ ...request, into: takeChunk(request.length) })
  }

  /** Nothing needs these bytes, so a failure to read them does not matter either. */
  #discard({ bytes }: ReadAhead): void {
    this.#pending.track(bytes.then(recycleChunk))
  }
}
