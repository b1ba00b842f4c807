import { KIB } from '../../base/limits.ts'
import { closedVolume } from '../../storage/faults.ts'
import { locationOf, type OpfsAccess } from '../../storage/opfs/open.ts'
import type { Volume } from '../../storage/storage.ts'
import { webFailure } from '../../storage/web.ts'
import { watchForWipe } from './wipes.ts'
import type { WorkerClient } from './worker-client.ts'

/** A message there and back costs more than reading this much. */
const PAGE_BYTES = 16 * KIB

/** Has `worker` open a directory, and ends it when the volume closes. With a `lockName`, it waits for that lock first. */
export async function openRemote(
  worker: WorkerClient,
  directory: string,
  access: OpfsAccess,
  lockName?: string,
): Promise<Volume> {
  const closed = closedVolume(locationOf(directory))
  let isOpen = false
  watchForWipe(worker, directory, () => isOpen).catch((error) => worker.lose(webFailure(error, 'Opening OPFS')))
  try {
    await Promise.all([worker.watchForEnd(), lockName && worker.call('hold', lockName, locationOf(directory))])
    await worker.call('open', directory, access)
  } catch (error) {
    worker.end(closed)
    throw error
  }
  isOpen = true
  let closing: Promise<void> | undefined
  const close = async (removeIfEmpty: boolean): Promise<void> => {
    isOpen = false
    if (!worker.signal.aborted) await worker.call('close', removeIfEmpty).finally(() => worker.end(closed))
  }
  return {
    pageBytes: PAGE_BYTES,
    freeBytes: () => Infinity,
    list: () => worker.call('list'),
    read: (name, offset, length) => worker.call('read', name, offset, length),
    async create(name) {
      await worker.call('create', name)
      return {
        append: (bytes) => worker.call('append', name, new Uint8Array(bytes)),
        sync: () => worker.call('syncFile', name),
        truncate: (length) => worker.call('truncate', name, length),
        close: () => worker.call('closeWriter', name),
      }
    },
    replace: (name, bytes) => worker.call('replace', name, new Uint8Array(bytes)),
    reserve: (name, { length }) => worker.call('reserve', name, length),
    syncFile: (name) => worker.call('syncFile', name),
    /** OPFS has no call for this. */
    syncNames: async () => {},
    remove: (name) => worker.call('remove', name),
    close(removeIfEmpty = false) {
      closing ??= close(removeIfEmpty)
      return closing
    },
  }
}
