// Usage: RUNTIME kit.mjs conformance|model|load DIRECTORY
import { join } from 'node:path'
import { open } from '../../../../src/index.ts'
import { fileStorage } from '../../../../src/storage/file/storage.ts'
import { conformance } from '../../../storage/conformance.js'
import { makeHistory } from '../../../system/model/history.js'
import { playHistory } from '../../../system/model/run.js'

const [task, directory] = process.argv.slice(2)

const TASKS = {
  /** The storage is not exported, so this one task tries the source. */
  async conformance() {
    for (const [index, [name, check]] of Object.entries(conformance).entries()) {
      await check(fileStorage(join(directory, `${index}`))).catch((cause) => {
        throw new Error(`${name}: ${cause.message}`, { cause })
      })
    }
    return Object.keys(conformance).length
  },

  /** Gives the names of what the background work did. */
  async model() {
    const seen = {}
    await playHistory(join(directory, 'small'), makeHistory(1, 700), { seen })
    await playHistory(join(directory, 'large'), makeHistory(113, 500, { large: true }), { seen })
    return Object.keys(seen)
  },

  /** Gives the number of keys that are there after a reopen, and whether a worker wrote some. */
  async load() {
    let db = await open(directory)
    let usedWorker = false
    db.on('job', ({ workerSubtasks }) => {
      usedWorker ||= workerSubtasks > 0
    })
    const puts = Array.from({ length: 30_000 }, (_, i) => ({ type: 'put', key: `${i}`, value: 'value'.repeat(20) }))
    await db.batch(puts, { durability: 'strict' })
    await db.compact()
    await db.close()
    db = await open(directory)
    // It is left open, which must not keep the process alive.
    return { keys: (await db.keys().toArray()).length, usedWorker }
  },
}

console.log(JSON.stringify(await TASKS[task]()))
