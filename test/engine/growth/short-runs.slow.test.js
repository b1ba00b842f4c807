// A database that is only ever open for a moment. The rig's timers never fire, so no run has an idle second.
import { describe, expect, test } from 'vitest'
import { memoryStorage } from '../../../src/index.ts'
import { fill, noisyText, openRig, spyStorage, totalBytes } from '../../support/engine.js'

const RUN_BYTES = 40_000

async function filesAfter(runCount, options, work) {
  let rig = await openRig(options)
  let mostWritten = 0
  for (let run = 0; run < runCount; run++) {
    const before = Object.values(rig.storage.appended).reduce((sum, bytes) => sum + bytes)
    await work(rig, run)
    expect(rig.events.error).toEqual([])
    rig = await rig.reopen()
    mostWritten = Math.max(
      mostWritten,
      Object.values(rig.storage.appended).reduce((sum, bytes) => sum + bytes) - before,
    )
  }
  return { db: rig.db, files: await rig.storage.volume.list(), mostWritten }
}

describe.each(['leveled', 'tiered'])('%s', (compaction) => {
  test('runs that each add a large value leave few files, and none has much to do', async () => {
    const { db, files, mostWritten } = await filesAfter(200, { compaction }, ({ db }, run) =>
      db.put(`k${run}`, noisyText(RUN_BYTES, run)),
    )
    expect(files.length).toBeLessThan(25)
    expect(mostWritten).toBeLessThan(2e6)
    expect(await db.keys().toArray()).toHaveLength(200)
  })

  test.each([
    ['expires', ({ db }, run) => fill(db, 400, { prefix: `${run}:`, seed: run, ttl: 5000 })],
    ['expires, in large values', ({ db }, run) => db.put(`k${run}`, noisyText(RUN_BYTES, run), { ttl: 5000 })],
    ['is overwritten', ({ db }, run) => db.put(`k${run % 5}`, noisyText(RUN_BYTES, run))],
    [
      'is cleared',
      async ({ db }, run) => {
        await fill(db, 400, { prefix: `${1000 + run}:`, seed: run })
        await db.clear({ lt: `${996 + run}` })
      },
    ],
  ])('where all but five runs of data %s, the stored bytes stay in proportion', async (_, work) => {
    let nowMs = 0
    const { files } = await filesAfter(100, { compaction, now: () => nowMs }, (rig, run) => {
      nowMs += 1000
      return work(rig, run)
    })
    expect(totalBytes(files)).toBeLessThan(5 * 5 * RUN_BYTES)
    expect(files.length).toBeLessThan(20)
  })
})

test('runs that end without a close leave few logs', async () => {
  const storage = spyStorage(memoryStorage())
  for (let run = 0; run < 100; run++) {
    const { db } = await openRig({}, { storage })
    await db.put(`k${run}`, 'v')
    expect(await db.keys().toArray()).toHaveLength(run + 1)
    expect((await storage.volume.list()).length).toBeLessThan(25)
    // As a process that exits does. The handle that is left cannot close any more.
    await storage.volume.close()
    db.close = async () => {}
  }
})
