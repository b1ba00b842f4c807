import { resolve } from 'node:path'
import { failure } from '../../base/errors.ts'
import type { Storage } from '../storage.ts'
import { prepareDirectory } from './directory.ts'
import { systemFailure } from './faults.ts'
import { lockDirectory } from './lock.ts'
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
      try {
        await prepareDirectory(path, access)
        return new DiskVolume(path, access.readOnly, await lockDirectory(path, access.readOnly))
      } catch (error) {
        throw systemFailure(error, `Opening ${path}`)
      }
    },
  }
}
