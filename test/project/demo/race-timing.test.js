import { expect, test } from 'vitest'
import { makeHeats } from '../../../web-demo/src/race/heats.ts'
import { median, timeHeat } from '../../../web-demo/src/race/timing.ts'

test('a store that loses what it is given voids every heat of the race', async () => {
  const nothing = async () => {}
  const none = async () => []
  const reads = { get: nothing, getMany: async (keys) => keys.map(() => undefined), entries: none, entriesAt: none }
  const store = { ...reads, put: nothing, putMany: nothing, increment: nothing, settle: nothing, close: nothing }
  for (const heat of makeHeats()) {
    const timed = timeHeat(heat, { name: 'Sieve', open: async () => store }, 'name')
    await expect(timed).rejects.toThrow(`Sieve gave a wrong result in “${heat.title}”`)
  }
})

test('a time in the race is the median of its rounds', () => {
  expect([[7], [100, 9], [100, 2, 9]].map(median)).toEqual([7, 54.5, 9])
})
