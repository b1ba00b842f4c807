// The tools read a database's files in the caller, with a kernel of their own, so they work from any tab.
import { NO_BYTES } from '../base/bytes.ts'
import { isFailure } from '../base/errors.ts'
import { Pacer } from '../base/pacer.ts'
import type { Runtime } from '../base/runtime.ts'
import type { PinnedFiles, Store } from '../engine/store.ts'
import type { Kernel } from '../kernel/kernel.ts'
import { startKernel } from '../kernel/load.ts'

export interface Source {
  kernel: Kernel
  read: PinnedFiles['read']
  /** Ends a time slice, and throws once the call is aborted. */
  pause(): Promise<void> | undefined
}

export async function sourceOf(
  files: Pick<PinnedFiles, 'read'>,
  runtime: Runtime,
  signal?: AbortSignal,
): Promise<Source> {
  const pacer = new Pacer(runtime)
  return {
    kernel: await startKernel(),
    read: (name, offset, length) => files.read(name, offset, length),
    pause() {
      signal?.throwIfAborted()
      return pacer.due()
    },
  }
}

/** Pins files that hold every earlier write: an empty write takes the buffered ones to the log. */
export async function pinAllWrites(store: Store): Promise<PinnedFiles> {
  await store.write({ operations: NO_BYTES, count: 0, traits: 0 }, 'relaxed').catch((error) => {
    if (!isFailure(error, 'READ_ONLY')) throw error
  })
  return store.pinFiles()
}
