// What a page may ask of its worker, as the worker runs it.

import { failure } from '../../base/errors.ts'
import { closedVolume } from '../../storage/faults.ts'
import { type OpfsAccess, openOpfs } from '../../storage/opfs/open.ts'
import type { OpfsVolume } from '../../storage/opfs/volume.ts'
import type { FileWriter } from '../../storage/storage.ts'
import { isNamed } from '../../storage/web.ts'

/** Safari is reported to allow about 250 in all, and an origin may have several databases. */
export const MAX_HANDLES = 64
/** A worker that has been told to end is stopped by force after some seconds. */
const LOCK_WAIT_MS = 15_000

let volume: OpfsVolume
const writers = new Map<string, FileWriter>()

function writerOf(name: string): FileWriter {
  const writer = writers.get(name)
  if (!writer) throw closedVolume(name)
  return writer
}

export const calls = {
  /** Waits for a Web Lock, and holds it until this worker ends. */
  hold: (lockName: string, location: string): Promise<void> =>
    new Promise((granted, refused) => {
      navigator.locks
        .request(lockName, { signal: AbortSignal.timeout(LOCK_WAIT_MS) }, () => new Promise(() => granted()))
        .catch((error) =>
          refused(
            isNamed(error, 'TimeoutError', 'AbortError')
              ? failure('LOCKED', `Another tab has not let go of ${location}. Close that tab.`)
              : error,
          ),
        )
    }),
  async open(name: string, access: OpfsAccess): Promise<void> {
    volume = await openOpfs(name, { ...access, maxHandles: MAX_HANDLES })
  },
  list: () => volume.list(),
  read: (name: string, offset: number, length: number) => volume.read(name, offset, length),
  async create(name: string): Promise<void> {
    writers.set(name, await volume.create(name))
  },
  append: (name: string, bytes: Uint8Array) => writerOf(name).append(bytes),
  truncate: (name: string, length: number) => writerOf(name).truncate(length),
  async closeWriter(name: string): Promise<void> {
    await writers.get(name)?.close()
    writers.delete(name)
  },
  replace: (name: string, bytes: Uint8Array) => volume.replace(name, bytes),
  reserve: (name: string, length: number) => volume.reserve(name, { length }),
  syncFile: (name: string) => volume.syncFile(name),
  remove: (name: string) => volume.remove(name),
  close: (removeIfEmpty: boolean) => volume.close(removeIfEmpty),
}

export type Calls = typeof calls
