import { inspect } from '../../../src/addons/inspect/index.ts'
import { fill, openRig } from '../../support/engine.js'

export const VALUE_BYTES = 5000
/** With a checksum, a length and the stored key. */
export const RECORD_BYTES = VALUE_BYTES + 12

export const valueFilesOf = async (db) => (await inspect(db).tree()).valueFiles

export const valueFileName = ({ id }) => `${id}.vlog`.padStart(11, '0')

/** Twenty large values in one segment. The first `deadCount` are then deleted, in a table of their own. */
export async function partlyDead(options, deadCount = 15) {
  const rig = await openRig({ compaction: 'manual', ...options })
  const entries = await fill(rig.db, 20, { valueBytes: VALUE_BYTES })
  await rig.db.flush()
  await rig.db.batch(entries.slice(0, deadCount).map(([key]) => ({ type: 'delete', key })))
  await rig.db.flush()
  return { rig, ...rig, live: entries.slice(deadCount) }
}
