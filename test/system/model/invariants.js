import { internalsOf } from '../../../src/api/internals.ts'
import { fileName } from '../../../src/base/file-names.ts'
import { startKernel } from '../../../src/kernel/load.ts'
import { assert, checkTree } from '../../support/tree/invariants.js'
import { storedEntries } from '../../support/tree/stored-entries.js'

let kernelStart

/** Reading every table is the costly part, so only one edit in this many gets it. */
const EDITS_PER_FULL_CHECK = 16

function checkValueFiles({ levels, valueFiles }) {
  const held = valueFiles.flatMap((file) => file.segments)
  const wanted = new Set(levels.flat().flatMap((table) => table.segmentBytes.map(([segment]) => segment)))
  assert(new Set(held).size === held.length, 'a segment is in two files')
  assert(held.filter((segment) => wanted.has(segment)).length === wanted.size, 'a segment is in no file')
  for (const file of valueFiles) {
    assert(
      file.segments.some((segment) => wanted.has(segment)),
      `value file ${file.number} is dead`,
    )
  }
}

/** Checks the tree after each of the database's edits. Returns a function that waits for the checks. */
export function watchTree(db) {
  const { store } = internalsOf(db)
  const entries = new Map()
  const checks = []
  async function check(readsTables) {
    const pinned = await store.pinFiles()
    const { version } = pinned.manifest
    try {
      checkTree(version)
      checkValueFiles(version)
      if (!readsTables) return
      kernelStart ??= startKernel()
      const kernel = await kernelStart
      for (const table of version.levels.flat().filter(({ number }) => !entries.has(number))) {
        const bytes = await pinned.read(fileName('sst', table.number), 0, table.bytes)
        entries.set(table.number, storedEntries(kernel, table, bytes))
        assert(entries.get(table.number).length === table.entries, `table ${table.number} miscounts its entries`)
      }
      checkTree(version, (table) => entries.get(table.number))
    } finally {
      pinned.release()
    }
  }
  db.on('job', ({ phase }) => {
    if (phase === 'done') checks.push(check(checks.length % EDITS_PER_FULL_CHECK === 0).catch((error) => error))
  })
  return async () => {
    // The next open's checks see what a close has written.
    const failure = (await Promise.all(checks)).find((error) => error && error.code !== 'VARVE_CLOSED')
    if (failure) throw failure
  }
}
