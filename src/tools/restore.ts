import { Pacer } from '../base/async/pacer.ts'
import type { Runtime } from '../base/async/runtime.ts'
import { ignoreFailure } from '../base/async/serial.ts'
import { readFixed } from '../base/byte-reader.ts'
import { compareBytes, NO_BYTES } from '../base/bytes.ts'
import { asFailure, failure, messageOf, type VarveError } from '../base/errors.ts'
import { fileName } from '../base/file-names.ts'
import { MAX_BATCH_BYTES } from '../base/limits.ts'
import { structured } from '../encoding/structured.ts'
import { type CheckedLongCall, progressOver } from '../engine/contract/event-types.ts'
import { startKernel } from '../kernel/load.ts'
import { checkState } from '../lsm/manifest/check.ts'
import { checkFormat } from '../lsm/manifest/current-file.ts'
import { applyEdit, EMPTY_STATE, filesOf } from '../lsm/manifest/edit.ts'
import { RECORD_HEADER_BYTES } from '../lsm/wal/record.ts'
import type { Storage } from '../storage/storage.ts'
import { ARCHIVE_MAGIC, type Catalogue, Frames, LABEL_BYTES, piecesOf } from './archive.ts'
import { createDatabase } from './new-database.ts'
import { numberOf } from './tool-context.ts'

const damaged = (what: string): VarveError => failure('CORRUPT', `The archive is damaged: ${what}. Use another copy.`)

/** Cuts a stream's chunks anew. */
class Input {
  offset = 0
  readonly #reader: ReadableStreamDefaultReader<unknown>
  readonly #signal: AbortSignal | undefined
  #chunk = NO_BYTES

  constructor(reader: ReadableStreamDefaultReader<unknown>, signal: AbortSignal | undefined) {
    this.#reader = reader
    this.#signal = signal
  }

  /** Shorter than `length` only at the end. */
  async take(length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length)
    let filled = 0
    while (filled < length && (this.#chunk.length > 0 || (await this.#fetch()))) {
      const part = this.#chunk.subarray(0, length - filled)
      bytes.set(part, filled)
      filled += part.length
      this.#chunk = this.#chunk.subarray(part.length)
    }
    this.#signal?.throwIfAborted()
    this.offset += filled
    return bytes.subarray(0, filled)
  }

  async #fetch(): Promise<boolean> {
    this.#signal?.throwIfAborted()
    const { done, value } = await this.#reader.read().catch((error) => {
      this.#signal?.throwIfAborted()
      throw asFailure(error, 'Reading the archive')
    })
    if (done) return false
    if (!ArrayBuffer.isView(value)) throw failure('INVALID_ARGUMENT', "The archive's stream must give Uint8Arrays.")
    this.#chunk = new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    return true
  }
}

/** The stream is read to its end, or cancelled. */
export async function restoreArchive(
  storage: Storage,
  archive: ReadableStream<unknown>,
  runtime: Runtime,
  options: CheckedLongCall,
): Promise<void> {
  const { signal } = options
  const reader = archive.getReader()
  // Cancelling also ends a read that waits on a stalled stream. A stream that has failed has told `read` why.
  const cancel = () => ignoreFailure(reader.cancel(signal?.reason))
  signal?.addEventListener('abort', cancel)
  try {
    const kernel = await startKernel()
    const input = new Input(reader, signal)
    const frames = new Frames(kernel)
    const pacer = new Pacer(runtime)
    const next = async (length: number, taken?: Uint8Array): Promise<Uint8Array> => {
      const frame = taken ?? (await input.take(RECORD_HEADER_BYTES + length))
      if (frame.length < RECORD_HEADER_BYTES + length) throw damaged(`it is cut off after ${input.offset} bytes`)
      const payload = frames.open(frame)
      if (!payload) throw damaged(`bytes ${input.offset - frame.length} to ${input.offset} fail their checks`)
      return payload
    }
    const first = await input.take(RECORD_HEADER_BYTES + LABEL_BYTES)
    if (compareBytes(first.subarray(RECORD_HEADER_BYTES, -8), ARCHIVE_MAGIC) !== 0)
      throw damaged('it does not start like the output of db.backup()')
    const { state, files } = readCatalogue(await next(catalogueLength(await next(LABEL_BYTES, first))))
    const advance = progressOver(files, options)
    await createDatabase(kernel, storage, async (append) => {
      for (const { name, length, ends } of piecesOf(files)) {
        await append(name, await next(length), ends)
        advance(length)
        await pacer.due()
      }
      if ((await input.take(1)).length > 0) throw damaged('other bytes follow its end')
      advance(Infinity)
      await options.progressEnded()
      return state
    })
  } finally {
    signal?.removeEventListener('abort', cancel)
    void cancel()
  }
}

function catalogueLength(label: Uint8Array): number {
  checkFormat('archive', readFixed(label, 8, 4))
  const length = readFixed(label, 12, 4)
  if (length > MAX_BATCH_BYTES) throw damaged('its catalogue is too long')
  return length
}

/** Only numbered names pass, so nothing is written outside the location. */
function readCatalogue(bytes: Uint8Array) {
  try {
    const { edit, logs } = structured.read(bytes, 0, bytes.length) as Catalogue
    const state = checkState(applyEdit(EMPTY_STATE, edit))
    const files = [...filesOf(state.version), ...logs].map(({ name, bytes }) => ({ name: String(name), bytes }))
    const isValid =
      numberOf(fileName('manifest', state.nextNumber)) &&
      new Set(files.map(({ name }) => name)).size === files.length &&
      files.every(
        ({ name, bytes }) =>
          numberOf(name) && numberOf(name) < state.nextNumber && bytes > 0 && Number.isSafeInteger(bytes),
      )
    if (!isValid) throw new RangeError('it lists a file that no database has')
    return { state, files }
  } catch (error) {
    throw damaged(`its catalogue is not valid (${messageOf(error)})`)
  }
}
