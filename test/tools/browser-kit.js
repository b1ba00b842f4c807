// Runs in the page. Bytes cross to Node as arrays of numbers.
import { open, repair, restore } from '../../src/index.ts'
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
