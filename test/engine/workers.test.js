import { describe, expect, test } from 'vitest'
import { platform } from '#platform'
import { associative } from '../../src/index.ts'
import { expectNoStrayFiles, fill, openRig } from '../support/engine.js'
import { filesWith, runWorkload, WORKLOAD_OPTIONS } from '../support/workloads/large-jobs.js'

/** Starts real workers, whose scripts `edit` may change, and keeps count. */
function watchedWorkers(edit = (source) => source) {
  const counts = { started: 0, alive: 0 }
  const startWorker = (source) => {
    const handle = platform.runtime.startWorker(edit(source, counts.started++))
    let isAlive = true
    counts.alive++
    const terminate = () => {
      if (isAlive) counts.alive--
      isAlive = false
      handle.terminate()
    }
    return { ...handle, terminate }
  }
  return { counts, startWorker }
}

/** The worker exits as it posts its message with this number. */
const dyingAt = (count) => (source) =>
  `{
  const { parentPort } = require('node:worker_threads')
  const post = parentPort.postMessage.bind(parentPort)
  let left = ${count}
  parentPort.postMessage = (...message) => (left-- > 0 ? post(...message) : process.exit(1))
}
${source}`

const inWorkers = (rig) => rig.finished().reduce((sum, job) => sum + job.workerSubtasks, 0)

test('subtasks write the same bytes inline and in workers', async () => {
  const [inline, posted] = [await filesWith(0), await filesWith(2)]
  expect(inline.jobs).toEqual([...Array(3).fill('flush: 0 of 1 in a worker'), 'manual: 0 of 4 in a worker'])
  expect(posted.jobs).toEqual([...Array(3).fill('flush: 1 of 1 in a worker'), 'manual: 4 of 4 in a worker'])
  expect(inline.digests.length).toBeGreaterThan(10)
  expect(posted.digests).toEqual(inline.digests)
})

describe('nothing is lost, reported or left behind', () => {
  let expected

  async function runWith(startWorker) {
    const rig = await openRig({ ...WORKLOAD_OPTIONS, workers: 2 }, { startWorker })
    await runWorkload(rig.db, rig.time.advance)
    expect(rig.events.error).toEqual([])
    expect(rig.events.job.filter(({ phase }) => phase === 'failed')).toEqual([])
    await expectNoStrayFiles(rig)
    const contents = await Promise.all([rig.db, rig.db.keyspace('counts')].map((space) => space.entries().toArray()))
    return { rig, contents: JSON.stringify(contents) }
  }

  async function expectUsualContents(startWorker) {
    expected ??= (await runWith(undefined)).contents
    const { rig, contents } = await runWith(startWorker)
    expect(contents === expected).toBe(true)
    return rig
  }

  test.each([1, 3, 9, 25])('where every worker dies after %i messages', async (count) => {
    const { counts, startWorker } = watchedWorkers(dyingAt(count))
    const rig = await expectUsualContents(startWorker)
    expect(counts.started).toBeGreaterThan(counts.alive)
    expect(inWorkers(rig)).toBeLessThan(7)
  })

  test('where one worker dies, and the next takes over', async () => {
    const { startWorker } = watchedWorkers((source, index) => (index === 0 ? dyingAt(1)(source) : source))
    const rig = await expectUsualContents(startWorker)
    expect(
      rig
        .finished()
        .map((job) => job.workerSubtasks)
        .slice(0, 4),
    ).toEqual([0, 1, 1, 4])
  })

  test('where the script of a worker cannot start, which is tried once', async () => {
    const { counts, startWorker } = watchedWorkers(() => 'throw new Error("no")')
    expect(inWorkers(await expectUsualContents(startWorker))).toBe(0)
    expect(counts).toEqual({ started: 1, alive: 0 })
  })

  test('where workers are forbidden, which is tried once', async () => {
    const { counts, startWorker } = watchedWorkers(() => {
      throw new Error('forbidden')
    })
    expect(inWorkers(await expectUsualContents(startWorker))).toBe(0)
    expect(counts.started).toBe(1)
  })
})

test('a worker starts only for enough work, goes when idle, and goes at a close', async () => {
  const { counts, startWorker } = watchedWorkers()
  const rig = await openRig({ workers: 2, compaction: 'manual' }, { startWorker })
  const flush = (count) => fill(rig.db, count, { valueBytes: 1000 }).then(() => rig.db.flush())
  await flush(100)
  expect(counts.started).toBe(0)
  await flush(1500)
  expect(counts).toEqual({ started: 1, alive: 1 })
  await rig.idleUntil(() => expect(counts.alive).toBe(0))
  await flush(1500)
  expect(counts).toEqual({ started: 2, alive: 1 })
  await rig.db.close()
  expect(counts.alive).toBe(0)
})

test('workers are the default', async () => {
  const rig = await openRig({ workers: undefined })
  await fill(rig.db, 1500, { valueBytes: 1000 })
  await rig.db.flush()
  expect(inWorkers(rig)).toBe(1)
})

test("a user's operator runs on the calling thread, and jobs that do not need it still go to workers", async () => {
  const mergeOperator = associative('joined', (existing = '', operand) => existing + operand)
  const rig = await openRig({ workers: 2, compaction: 'manual', mergeOperator })
  const [[key, value]] = await fill(rig.db, 1500, { valueBytes: 1000 })
  await rig.db.flush()
  await fill(rig.db, 1500, { valueBytes: 1000 })
  await rig.db.merge(key, '!')
  await rig.db.flush()
  expect(rig.finished().map((job) => job.workerSubtasks)).toEqual([1, 0])
  expect(await rig.db.get(key)).toBe(`${value}!`)
})

test('a job on the calling thread gives the event loop a turn after each slice', async () => {
  // Each look at this clock finds two milliseconds gone, so slices are counted in the job's steps.
  let elapsedMs = 0
  const rig = await openRig({ compaction: 'manual', memtableBytes: 2 ** 24 }, { elapsedMs: () => (elapsedMs += 2) })
  await fill(rig.db, 10_000, { valueBytes: 1000 })
  let turnCount = 0
  const count = () => {
    turnCount++
    if (rig.finished().length === 0) setImmediate(count)
  }
  setImmediate(count)
  await rig.db.flush()
  expect(turnCount).toBeGreaterThanOrEqual(3)
})
