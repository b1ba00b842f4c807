import { onTestFinished } from 'vitest'
import { VarveLevel } from '../../../src/addons/level/index.ts'
import { tempDirectory } from '../../support/temp.js'

/** A database that closes when the running test ends. */
export function levelAt(location = tempDirectory(), options = {}) {
  const db = new VarveLevel(location, { workers: 0, ...options })
  onTestFinished(() => db.close())
  return db
}
