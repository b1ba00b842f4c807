// Fills a place with a database, all or nothing. Until the last step its current file says `unfinished`, so what a
// crash leaves is no database, and the next attempt clears it away.

import { ignoreFailure } from '../base/async/serial.ts'
import { failure, isFailure } from '../base/errors.ts'
import { CURRENT_FILE, fileName } from '../base/file-names.ts'
import { checkVacant } from '../engine/directory-check.ts'
import type { Kernel } from '../kernel/kernel.ts'
import { readCurrentFile, writeCurrentFile } from '../lsm/manifest/current-file.ts'
import { wholeEdit } from '../lsm/manifest/edit.ts'
import { encodeEdit } from '../lsm/manifest/file.ts'
import type { ManifestState } from '../lsm/manifest/version.ts'
import { appendToKeep, type FileWriter, type Storage, type Volume } from '../storage/storage.ts'
import { numberOf } from './tool-context.ts'

/** Appends to a file, which its first bytes start. One call at a time. */
export type Append = (name: string, bytes: Uint8Array, ends: boolean) => Promise<void>

/** `fill` writes the files, and gives the state that lists them. Their numbers are below its `nextNumber`. */
export async function createDatabase(
  kernel: Kernel,
  storage: Storage,
  fill: (append: Append) => Promise<ManifestState>,
): Promise<void> {
  let isNewPlace = false
  const volume = await storage.open({ create: false, readOnly: false }).catch((error) => {
    if (!isFailure(error, 'NOT_FOUND')) throw error
    isNewPlace = true
    return storage.open({ create: true, readOnly: false })
  })
  const writers = new Map<string, FileWriter>()
  const append: Append = async (name, bytes, ends) => {
    const writer = writers.get(name) ?? (await volume.create(name))
    writers.set(name, writer)
    await appendToKeep(writer, bytes)
    if (!ends) return
    await writer.sync()
    writers.delete(name)
    await writer.close()
  }
  const markUnfinished = () => writeCurrentFile(kernel, volume, { unfinished: true, manifest: 0, manifestBytes: 0 })
  let undo: (() => Promise<void>) | undefined
  try {
    await checkUnused(kernel, volume, storage.location)
    const removeAll = async (): Promise<void> => {
      await Promise.allSettled(Array.from(writers.values(), (writer) => writer.close()))
      await removeNumbered(volume)
      await volume.remove(CURRENT_FILE)
    }
    undo = removeAll
    await markUnfinished()
    await removeNumbered(volume)
    const state = await fill(append)
    const manifest = state.nextNumber
    const record = encodeEdit(kernel, wholeEdit({ ...state, nextNumber: manifest + 1 }), manifest, 0)
    await append(fileName('manifest', manifest), record, true)
    await volume.syncNames()
    // A last step that fails may still have happened.
    undo = () => markUnfinished().then(removeAll)
    await writeCurrentFile(kernel, volume, { manifest, manifestBytes: record.length })
  } catch (error) {
    // The first failure is the one that explains.
    await ignoreFailure(undo?.())
    await ignoreFailure(volume.close(isNewPlace))
    throw error
  }
  await volume.close()
}

async function checkUnused(kernel: Kernel, volume: Volume, location: string): Promise<void> {
  const files = await volume.list()
  const current = files.find(({ name }) => name === CURRENT_FILE)
  try {
    if (!current) return checkVacant(location, files)
    if ((await readCurrentFile(kernel, volume, current.bytes)).unfinished) return
  } catch (error) {
    if (!isFailure(error, 'CORRUPT') && !isFailure(error, 'NEWER_FORMAT')) throw error
  }
  throw failure('EXISTS', `A database already exists at ${location}. Choose a new location, or destroy() it first.`)
}

async function removeNumbered(volume: Volume): Promise<void> {
  for (const { name } of await volume.list()) if (numberOf(name)) await volume.remove(name)
  await volume.syncNames()
}
