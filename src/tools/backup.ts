import type { Runtime } from '../base/async/runtime.ts'
import { ignoreFailure } from '../base/async/serial.ts'
import { ByteWriter } from '../base/byte-writer.ts'
import { readableStream } from '../base/globals.ts'
import { writeInFormat1 } from '../encoding/structured.ts'
import { type CheckedLongCall, progressOver } from '../engine/contract/event-types.ts'
import type { PinnedFiles } from '../engine/contract/store.ts'
import { FORMAT } from '../lsm/manifest/current-file.ts'
import { filesOf, wholeEdit } from '../lsm/manifest/edit.ts'
import { ARCHIVE_MAGIC, type Catalogue, Frames, piecesOf } from './archive.ts'
import { replayPinned, toolContextOf } from './tool-context.ts'

/** Reads the pinned files as the stream is read, and lets them go when it ends, fails or is cancelled. */
export function backupStream(
  pinned: Promise<PinnedFiles>,
  runtime: Runtime,
  options: CheckedLongCall,
): ReadableStream<Uint8Array> {
  const { signal } = options
  const frames = framesOf(pinned, runtime, options)
  let stream: ReadableStreamDefaultController<Uint8Array>
  const release = async (): Promise<void> => {
    signal?.removeEventListener('abort', onAbort)
    await ignoreFailure(pinned.then((files) => files.release()))
  }
  const fail = (error: unknown): Promise<void> => release().then(() => stream.error(error))
  const onAbort = (): Promise<void> => fail(signal?.reason)
  signal?.addEventListener('abort', onAbort)
  return readableStream({
    start(controller) {
      stream = controller
    },
    // The first pull comes unasked, so a failed pin or an earlier abort reaches the stream.
    async pull() {
      try {
        const { done, value } = await frames.next()
        if (!done) return stream.enqueue(value)
        await release()
        stream.close()
      } catch (error) {
        await fail(error)
      }
    },
    cancel: release,
  })
}

async function* framesOf(pinned: Promise<PinnedFiles>, runtime: Runtime, options: CheckedLongCall) {
  const files = await pinned
  const context = await toolContextOf(files, runtime, options.signal)
  await context.pause()
  const replay = await replayPinned(context, files)
  const logs = replay.files.map(({ name, bytes }) => ({ name, bytes }))
  // A restore syncs the logs, so from then on any loss from them is damage.
  const syncedLog = replay.files.at(-1)?.number ?? 0
  const nextNumber = Math.max(files.manifest.nextNumber, syncedLog + 1)
  const edit = wholeEdit({ ...files.manifest, syncedLog, syncedSequence: replay.lastSequence, nextNumber })
  const catalogue = new ByteWriter()
  writeInFormat1({ edit, logs } satisfies Catalogue, catalogue)
  const label = new ByteWriter()
  label.raw(ARCHIVE_MAGIC)
  label.fixed(FORMAT, 4)
  label.fixed(catalogue.length, 4)

  const frames = new Frames(context.kernel)
  yield frames.seal(label.view())
  yield frames.seal(catalogue.view())
  const copied = [...filesOf(files.manifest.version), ...logs]
  const advance = progressOver(copied, options)
  for (const { name, offset, length } of piecesOf(copied)) {
    await context.pause()
    yield frames.seal(await context.read(name, offset, length))
    advance(length)
  }
  advance(Infinity)
  await options.progressEnded()
}
