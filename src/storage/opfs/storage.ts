import { failure } from '../../base/errors.ts'
import { notFound } from '../faults.ts'
import type { Storage } from '../storage.ts'
import { isNamed, takeWebLock, type Unlock, webFailure } from '../web.ts'
import { hasSyncHandles } from './handle.ts'
import { OpfsVolume } from './volume.ts'

/**
 * A directory of that name in the origin private file system, to pass to `open` in a dedicated worker.
 * It reads synchronously, so `getSync` works. One worker at a time can have it open.
 */
export function opfsStorage(name: string): Storage {
  if (typeof name !== 'string' || /^\.{0,2}$|[/\\\0]/.test(name)) {
    throw failure('INVALID_ARGUMENT', 'opfsStorage takes the name of one directory: a string with no slash in it.')
  }
  const location = `OPFS directory "${name}"`
  return {
    location,
    async open({ create, readOnly }) {
      if (!hasSyncHandles()) {
        throw failure('NOT_SUPPORTED', 'opfsStorage works only in a dedicated worker, on https or localhost.')
      }
      let unlock: Unlock | undefined
      let volume: OpfsVolume | undefined
      try {
        unlock = await takeWebLock(`varve-opfs:${name}`, location)
        const root = await navigator.storage.getDirectory()
        const folder = await root.getDirectoryHandle(name, { create: create && !readOnly }).catch((error) => {
          if (isNamed(error, 'TypeMismatchError')) throw failure('INVALID_ARGUMENT', `${location} is a file.`, error)
          throw isNamed(error, 'NotFoundError') ? notFound(location) : error
        })
        volume = new OpfsVolume(location, folder, readOnly, async (remove) => {
          try {
            if (remove && (await folder.keys().next()).done) await root.removeEntry(name)
          } finally {
            await unlock?.()
          }
        })
        await volume.load()
        return volume
      } catch (error) {
        await (volume ? volume.close() : unlock?.())
        throw webFailure(error, `Opening ${location}`)
      }
    },
  }
}
