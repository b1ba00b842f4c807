import { expect, onTestFinished, test } from 'vitest'
import { failure } from '../../../src/base/errors.ts'
import { memoryStorage, open } from '../../../src/index.ts'
import { noise } from '../../support/random.js'

const PAGE_BYTES = 16_384
const COUNT = 4000
const keyOf = (index) => String(1e6 + index)
const valueAt = (index) => noise(1000, index + 1)
const SCATTERED = Array.from({ length: 200 }, (_, i) => (i * 997) % COUNT)

/** Four megabytes in one table, on a storage that reads in pages and not synchronously. */
async function loaded(options) {
  const inner = memoryStorage()
  const first = await open(inner, { workers: 0, memtableBytes: 1 << 23 })
  await first.batch(Array.from({ length: COUNT }, (_, i) => ({ type: 'put', key: keyOf(i), value: valueAt(i) })))
  await first.close()
  const rig = { reads: [], lostAt: -1 }
  const paged = (volume) => ({
    pageBytes: PAGE_BYTES,
    list: () => volume.list(),
    close: () => volume.close(),
    async read(name, offset, length) {
      rig.reads.push({ offset, length })
      if (offset <= rig.lostAt && rig.lostAt < offset + length) throw failure('CORRUPT', `${name} has lost a page.`)
      return volume.read(name, offset, length)
    },
  })
  const db = await open(
    { location: 'pages', open: (access) => inner.open(access).then(paged) },
    { readOnly: true, ...options },
  )
  onTestFinished(() => db.close())
  rig.reads.length = 0
  const get = async (index) => expect(Buffer.compare(await db.get(keyOf(index)), valueAt(index))).toBe(0)
  return Object.assign(rig, { db, get, wideReads: () => rig.reads.filter(({ length }) => length > 8 * PAGE_BYTES) })
}

test('gets that miss near each other read each region once, and a lone one reads its pages', async () => {
  const { reads, get, wideReads } = await loaded()
  await get(0)
  expect(wideReads()).toEqual([])
  for (const index of SCATTERED) await get(index)
  expect(wideReads()).toHaveLength(8)
  expect(reads.length).toBeLessThan(40)
})

test('gets that miss together share those reads', async () => {
  const { reads, get, wideReads } = await loaded()
  await Promise.all(SCATTERED.map(get))
  expect(wideReads()).toHaveLength(8)
  expect(reads.length).toBeLessThan(40)
})

test('nothing is read ahead into a small cache', async () => {
  const { get, wideReads } = await loaded({ cacheBytes: 1 << 20 })
  for (const index of SCATTERED) await get(index)
  expect(wideReads()).toEqual([])
})

test('a page that is lost fails only the gets that need it', async () => {
  const rig = await loaded()
  rig.lostAt = 0
  for (const index of [100, 200, 300, 400]) await rig.get(index)
  await expect(rig.get(0)).rejects.toMatchObject({ code: 'VARVE_CORRUPT' })
})

test('a long scan asks for its next window before it needs it, and reads nothing twice', async () => {
  const { db, reads } = await loaded()
  const cursor = db.keys()
  await cursor.nextBatch(COUNT / 2 + 200)
  expect(reads.at(-1).offset).toBeGreaterThan((COUNT / 2) * 1100)
  expect(await cursor.toArray()).toHaveLength(COUNT / 2 - 200)
  expect(reads.reduce((sum, { length }) => sum + length, 0)).toBeLessThan(1.1 * COUNT * 1000)
})
