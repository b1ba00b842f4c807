// The tools read a database's files in the caller, with a kernel of their own, so they work from any tab.

import { Pacer } from '../base/async/pacer.ts'
import { type ReadCoroutine, readAsync } from '../base/async/read-coroutine.ts'
import type { Runtime } from '../base/async/runtime.ts'
import { corrupt, isFailure } from '../base/errors.ts'
import { numberedFiles, parseFileName } from '../base/file-names.ts'
import type { PinnedFiles, Store } from '../engine/contract/store.ts'
import type { Kernel } from '../kernel/kernel.ts'
import { startKernel } from '../kernel/load.ts'
import { replayLogs } from '../lsm/wal/replay.ts'
import { EMPTY_BATCH } from '../lsm/wal/write-batch.ts'

export interface ToolContext {
  kernel: Kernel
  read: PinnedFiles['read']
  /** Ends a time slice, and throws once the call is aborted. */
  pause(): Promise<void> | undefined
}

export async function toolContextOf(files: Pick<PinnedFiles, 'read'>, runtime: Runtime, signal?: AbortSignal) {
  const pacer = new Pacer(runtime)
  const pause = (): Promise<void> | undefined => {
    signal?.throwIfAborted()
    return pacer.due()
  }
  return { kernel: await startKernel(), read: files.read.bind(files), pause } satisfies ToolContext
}

/** Pins files that hold every earlier write: an empty write takes the buffered ones to the log. */
export async function pinAllWrites(store: Store): Promise<PinnedFiles> {
  await store.write(EMPTY_BATCH, 'relaxed').catch((error) => {
    if (!isFailure(error, 'READ_ONLY')) throw error
  })
  return store.pinFiles()
}

/** Releases the files once `work` has ended. */
export async function whilePinned<T>(pinning: Promise<PinnedFiles>, work: (files: PinnedFiles) => T | Promise<T>) {
  const files = await pinning
  try {
    return await work(files)
  } finally {
    files.release()
  }
}

/** 0 for a name that is not one of Varve's. */
export const numberOf = (name: string): number => parseFileName(name)?.number ?? 0

/** The logs of an open database have no torn tail, so every byte must be read. */
export async function replayPinned({ kernel, read, pause }: ToolContext, { logs, manifest }: PinnedFiles) {
  const replay = await replayLogs(kernel, numberedFiles(logs), read, manifest, pause)
  for (const { name, bytes } of logs) {
    const soundBytes = replay.files.find((file) => file.name === name)?.bytes ?? 0
    if (soundBytes < bytes) throw corrupt(name, `it is unreadable from byte ${soundBytes}`)
  }
  return replay
}

export function runReads<T>({ read }: ToolContext, coroutine: ReadCoroutine<T>): Promise<T> {
  return readAsync(coroutine, ({ name, offset, length }) => read(name, offset, length))
}
