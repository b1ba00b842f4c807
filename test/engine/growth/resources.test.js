import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, onTestFinished, test, vi } from 'vitest'
import { platform } from '#platform'
import { bundle } from '../../../scripts/bundle.js'
import { Kernel } from '../../../src/kernel/kernel.ts'
import { MemtableRegion } from '../../../src/kernel/memtable.ts'
import { openForTest } from '../../support/api.js'
import { fill, openRig, spyStorage } from '../../support/engine.js'
import { tempDirectory } from '../../support/temp.js'

test('open databases share their workers, and one that closes takes none from the others', async () => {
  const startWorker = vi.spyOn(platform.runtime, 'startWorker')
  onTestFinished(() => vi.restoreAllMocks())
  const [first, ...others] = await Promise.all(
    Array.from({ length: 8 }, () => openForTest({ workers: 2, valueEncoding: 'utf8' })),
  )
  const inWorkers = []
  for (const db of [first, ...others]) {
    db.on(
      'job',
      ({ kind, phase, workerSubtasks }) => kind === 'flush' && phase === 'done' && inWorkers.push(workerSubtasks),
    )
    await fill(db, 1200, { valueBytes: 1000 })
  }
  await Promise.all([first.close(), ...others.map((db) => db.flush())])
  expect(inWorkers).toEqual(Array(8).fill(1))
  expect(startWorker.mock.calls.length).toBeLessThanOrEqual(2)
})

test('a long log is replayed in slices', async () => {
  const storage = spyStorage()
  const { db } = await openRig({}, { storage })
  await fill(db, 20_000)
  await storage.volume.close()
  db.close = async () => {}

  const applied = vi.spyOn(MemtableRegion.prototype, 'apply')
  const checked = vi.spyOn(Kernel.prototype, 'checksum')
  onTestFinished(() => vi.restoreAllMocks())
  const workAtTurns = [0]
  const noteWork = () => workAtTurns.push(applied.mock.calls.length + checked.mock.calls.length)
  // Each look at this clock finds a millisecond gone.
  let elapsedMs = 0
  const reopened = await openRig({}, { storage, elapsedMs: () => elapsedMs++, nextTurn: async () => noteWork() })
  noteWork()
  expect(applied).toHaveBeenCalledTimes(400)
  expect(Math.max(...workAtTurns.slice(1).map((work, i) => work - workAtTurns[i]))).toBeLessThan(40)
  expect(await reopened.db.keys().toArray()).toHaveLength(20_000)
})

test.runIf(process.platform === 'linux')('a process that may open 256 files keeps half of them', async () => {
  const folder = tempDirectory()
  const script = await bundle(fileURLToPath(new URL('many-files.js', import.meta.url)), join(folder, 'child.mjs'))
  const command = ['-c', 'ulimit -n 256 && exec "$@"', 'sh', process.execPath, script, join(folder, 'db')]
  const { tables, descriptors } = JSON.parse((await promisify(execFile)('sh', command)).stdout)
  expect(tables).toBeGreaterThan(256)
  expect(descriptors).toBeLessThanOrEqual(128)
})
