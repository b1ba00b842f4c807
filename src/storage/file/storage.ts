import { resolve } from 'node:path'
import { failure } from '../../base/errors.ts'
import type { Storage } from '../storage.ts'
import { acquireLock } from './acquire.ts'
import { systemFailure } from './faults.ts'
import { DiskVolume } from './volume.ts'

/** A directory. A relative path is resolved now, so that a later `chdir` does not move the database. */
export function fileStorage(location: string): Storage {
  const path = resolve(location)
  return {
    location: path,
    async open(access) {
      if (location === '' || location.includes('\0')) {
        throw failure('INVALID_ARGUMENT', `${JSON.stringify(location)} is not the path of a directory.`)
      }
      let volume: DiskVolume | undefined
      try {
        const { lock, hasDeposed } = await acquireLock(path, access)
        volume = new DiskVolume(lock)
        if (!access.readOnly) await volume.fenceLastWriter(hasDeposed)
        return volume
      } catch (error) {
        // The first failure is the one that explains.
        await Promise.allSettled([volume?.close()])
        throw systemFailure(error, `Opening ${path}`)
      }
    },
  }
}
