import { failure } from '../../base/errors.ts'
import { notFound } from '../faults.ts'
import type { Access } from '../storage.ts'
import { isNamed, takeWebLock, type Unlock, webFailure } from '../web.ts'
import { hasSyncHandles } from './handle.ts'
import { OpfsVolume } from './volume.ts'

export const locationOf = (name: string): string => `OPFS directory "${name}"`

export function noOpfs(cause?: unknown): Error {
  const needs = 'https or localhost, a page or a dedicated worker, and sync access handles'
  return failure('NOT_SUPPORTED', `There is no OPFS here. opfsStorage needs ${needs}. Use IndexedDB instead.`, cause)
}

export function rootDirectory(): Promise<FileSystemDirectoryHandle> {
  return navigator.storage.getDirectory().catch((error) => {
    // As in a private window of Firefox.
    throw isNamed(error, 'SecurityError') ? noOpfs(error) : error
  })
}

export interface OpfsAccess extends Access {
  maxHandles?: number
  /** 'shared' for openers that take turns by other means. It still shuts the others out. */
  lockMode?: LockMode
}

/** Opens a directory on this thread, which must be a dedicated worker. */
export async function openOpfs(name: string, access: OpfsAccess): Promise<OpfsVolume> {
  const { create, readOnly, maxHandles = Infinity, lockMode } = access
  if (!hasSyncHandles()) throw noOpfs()
  const location = locationOf(name)
  let unlock: Unlock | undefined
  let volume: OpfsVolume | undefined
  try {
    unlock = await takeWebLock(`varve-opfs:${name}`, location, lockMode)
    const root = await rootDirectory()
    const folder = await root.getDirectoryHandle(name, { create: create && !readOnly }).catch((error) => {
      if (isNamed(error, 'TypeMismatchError')) throw failure('INVALID_ARGUMENT', `${location} is a file.`, error)
      throw isNamed(error, 'NotFoundError') ? notFound(location) : error
    })
    volume = new OpfsVolume(location, folder, { readOnly, maxHandles }, async (remove) => {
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
}
