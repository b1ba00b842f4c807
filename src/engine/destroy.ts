import { isFailure } from '../base/errors.ts'
import { CURRENT_FILE } from '../base/file-names.ts'
import type { Storage, Volume } from '../storage/storage.ts'
import { holdsLevelDb, isOwnFile } from './directory-check.ts'

/** Removes Varve's own files. Where there is no database, there is nothing to do. */
export async function destroyDatabase(storage: Storage): Promise<void> {
  let volume: Volume
  try {
    volume = await storage.open({ create: false, readOnly: false })
  } catch (error) {
    if (isFailure(error, 'NOT_FOUND')) return
    throw error
  }
  let wasDatabase = false
  try {
    const files = await volume.list()
    const own = files.map((file) => file.name).filter(isOwnFile)
    // Tables alone may be somebody's exports, or RocksDB's.
    wasDatabase = !holdsLevelDb(files) && own.some((name) => !name.endsWith('.sst'))
    if (!wasDatabase) return
    // The manifests go first and the current file last, so that what an interruption leaves never opens as a database.
    const manifests = own.filter((name) => name.endsWith('.manifest'))
    const rest = own.filter((name) => name !== CURRENT_FILE && !manifests.includes(name))
    for (const names of [manifests, rest, [CURRENT_FILE]]) {
      for (const name of names) await volume.remove(name)
      await volume.syncNames()
    }
  } finally {
    await volume.close(wasDatabase)
  }
}
