import { expect, test } from 'vitest'
import { openRig } from '../../support/engine.js'

const COUNT = 20_000

test.each([
  ['numbers', (i) => String(1e6 + i)],
  ['long keys that differ at the end', (i) => 'x'.repeat(70) + (1e6 + i)],
])('the filter passes every key, and about one absent key in a hundred, among %s', async (_, keyOf) => {
  const { db } = await openRig()
  const keys = (offset) => Array.from({ length: COUNT }, (_, i) => keyOf(2 * i + offset))
  await db.batch(keys(0).map((key) => ({ type: 'put', key, value: '' })))
  await db.flush()
  expect(new Set(await db.getMany(keys(1)))).toEqual(new Set([undefined]))
  const { read } = (await db.stats()).amplification
  expect(read).toBeGreaterThan(0.004)
  expect(read).toBeLessThan(0.014)
  expect(new Set(await db.getMany(keys(0)))).toEqual(new Set(['']))
})
