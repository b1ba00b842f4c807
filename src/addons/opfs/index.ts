// Three Web Locks keep the openers of a directory apart:
//
//   varve-opfs:NAME         is held by whichever worker has the files open. Others fail with LOCKED.
//   varve-opfs-tabs:NAME    elects the owner among tabs. It is held or asked for as long as any tab has the database.
//   varve-opfs-worker:NAME  is held by the owner's worker until it has ended. The next owner's worker waits for it.

import { platform } from '#platform'
import { failure } from '../../base/errors.ts'
import { hasSyncHandles } from '../../storage/opfs/handle.ts'
import { locationOf, noOpfs, openOpfs } from '../../storage/opfs/open.ts'
import type { LossListener, OwnerStorage, Sharing, Storage } from '../../storage/storage.ts'
import { takeWebLock, webFailure } from '../../storage/web.ts'
import { isPage, watchPage } from '../../tabs/page.ts'
import { openRemote } from './remote-volume.ts'
import { WorkerClient } from './worker-client.ts'

/**
 * A directory of that name in the origin private file system, to pass to `open`.
 * Pages share it, as they do an IndexedDB database. A dedicated worker has it to itself, and `getSync` works there.
 */
export function opfsStorage(name: string): Storage {
  if (typeof name !== 'string' || /^\.{0,2}$|[/\\\0]/.test(name)) {
    throw failure('INVALID_ARGUMENT', 'opfsStorage takes the name of one directory: a string with no slash in it.')
  }
  const location = locationOf(name)
  const lockName = `varve-opfs-tabs:${name}`
  const sharing: Sharing = { name, lockName, canDepose: false, ownerStorage: (hooks) => ownerStorage(name, hooks) }
  const isRemote = isPageWithOpfs()
  return {
    location,
    sharing: isRemote ? sharing : undefined,
    async open(access) {
      if (!isRemote && !hasSyncHandles()) throw noOpfs()
      // Between two owners nobody has the files open, though tabs have the database.
      const unlock = await takeWebLock(lockName, location).catch((error) => {
        throw webFailure(error, `Opening ${location}`)
      })
      await unlock?.()
      if (!isRemote) return openOpfs(name, access)
      return openRemote(new WorkerClient(location), name, access)
    },
  }
}

function isPageWithOpfs(): boolean {
  return isPage() && !!globalThis.navigator?.storage?.getDirectory && !!navigator.locks
}

function ownerStorage(name: string, { onLost }: LossListener): OwnerStorage {
  const location = locationOf(name)
  let latest: WorkerClient | undefined
  return {
    location,
    async open(access) {
      const worker = new WorkerClient(location, onLost)
      latest = worker
      // A frozen page's worker is frozen too, and would keep the files from every other tab.
      const sleep = (): void => worker.lose(failure('LOCKED', `The page gave ${location} up as it was frozen.`))
      watchPage(platform.runtime, { hide() {}, sleep, wake() {} }, worker.signal)
      // Shared, since the last owner's worker may lose its two locks some time apart.
      return openRemote(worker, name, { ...access, lockMode: 'shared' }, `varve-opfs-worker:${name}`)
    },
    isOwner: async () => latest?.signal.aborted === false,
  }
}
