import { expect, onTestFinished } from 'vitest'
import { VarveLevel } from '../../../src/addons/level/index.ts'
import { tempDirectory } from '../../support/temp.js'

/** A database that closes when the running test ends. */
export function levelAt(location = tempDirectory(), options = {}) {
  const db = new VarveLevel(location, { workers: 0, ...options })
  onTestFinished(() => db.close())
  return db
}

/** Every flag by which the suite leaves tests out, but for `getSync`. */
const FEATURES = {
  createIfMissing: true,
  errorIfExists: true,
  explicitSnapshots: true,
  implicitSnapshots: true,
  has: true,
  permanence: true,
  seek: true,
  encodings: { buffer: true, utf8: true, view: true },
  signals: { iterators: true },
}

export function expectPass(report, getSync) {
  expect(report.failures).toEqual([])
  expect(report.supports).toMatchObject({ ...FEATURES, getSync })
  expect(report.assertions).toBeGreaterThan(4500)
}
