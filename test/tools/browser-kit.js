// Runs in the page. Bytes cross to Node as arrays of numbers.
import { opfsStorage } from '../../src/addons/opfs/index.ts'
import { open, repair, restore } from '../../src/index.ts'
import { indexedDbStorage } from '../../src/storage/indexed-db/storage.ts'
import { FORMAT_1_OPTIONS } from '../fixtures/format-1-options.js'

export const openNamed = (name) => open(name, FORMAT_1_OPTIONS)

export const restoreFrom = (name, numbers) => restore(name, new Blob([Uint8Array.from(numbers)]).stream())

export async function verifyAndBackUp(db) {
  const { problems } = await db.verify()
  return { problems, archive: [...new Uint8Array(await new Response(db.backup()).arrayBuffer())] }
}

/** Removes the first page of a file behind Varve's back, and repairs the database into `to`. */
export async function losePageAndRepair(name, file, to) {
  const ended = (request) => new Promise((onsuccess, onerror) => Object.assign(request, { onsuccess, onerror }))
  const database = (await ended(indexedDB.open(name))).target.result
  await ended(database.transaction('varve-files', 'readwrite').objectStore('varve-files').delete([file, 0]))
  database.close()
  return repair(name, to)
}

/** Puts a database's files on a storage, and opens it read-only and then to write. Gives the format after each. */
export async function stepUp(kind, files) {
  const storage = kind === 'OPFS' ? opfsStorage('old') : indexedDbStorage('old')
  const withVolume = async (use) => {
    const volume = await storage.open({ create: true, readOnly: false })
    return use(volume).finally(() => volume.close())
  }
  const storedFormat = () => withVolume(async (volume) => (await volume.read('VARVE', 5, 1))[0])
  await withVolume(async (volume) => {
    for (const [name, numbers] of files) await volume.replace(name, Uint8Array.from(numbers))
  })
  const outcomes = []
  for (const readOnly of [true, false]) {
    const db = await open(storage, { ...FORMAT_1_OPTIONS, readOnly })
    if (!readOnly) await db.compact()
    const backup = await verifyAndBackUp(db)
    await db.close()
    outcomes.push({ ...backup, format: await storedFormat() })
  }
  return outcomes
}
