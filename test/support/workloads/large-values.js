// A check for every storage. It needs no test runner.
import { inspect } from '../../../src/addons/inspect/index.ts'
import { open } from '../../../src/index.ts'
import { same, sameBytes } from '../assert.js'
import { noise } from '../random.js'

const VALUE_BYTES = 100_000
/** A checksum, a length, the keyspace and a key of one letter. */
const RECORD_BYTES = VALUE_BYTES + 7

/** Sets k three times, sets and deletes x, and compacts. Gives the number of records stored before and after. */
export async function recordsAroundCompaction(location) {
  const options = { valueEncoding: 'bytes', compaction: 'manual' }
  const countRecords = async (db) => {
    const { valueFiles } = await inspect(db).tree()
    return valueFiles.reduce((sum, { bytes, hintBytes }) => sum + bytes - hintBytes, 0) / RECORD_BYTES
  }
  const db = await open(location, options)
  for (const [seed, key] of ['k', 'k', 'k', 'x'].entries()) {
    await db.put(key, noise(VALUE_BYTES, seed))
    await db.flush()
  }
  await db.delete('x')
  await db.flush()
  const before = await countRecords(db)
  await db.compact()
  await db.close()

  const reopened = await open(location, options)
  same(await reopened.keys().toArray(), ['k'])
  sameBytes(await reopened.get('k'), noise(VALUE_BYTES, 2))
  same((await reopened.stats()).storedBytes < 1.2 * VALUE_BYTES, true, 'the space is back')
  const after = await countRecords(reopened)
  await reopened.close()
  return [before, after]
}
