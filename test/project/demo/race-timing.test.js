import { expect, onTestFinished, test, vi } from 'vitest'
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

test("a heat's time includes the background work that its writes set off, and tells that part", async () => {
  let nowMs = 0
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => nowMs)
  onTestFinished(() => clock.mockRestore())
  const taking = (ms, result) => async () => {
    nowMs += ms
    return result
  }
  const store = { settle: taking(70), getMany: taking(1, ['value']), close: taking(1) }
  const time = (run) => timeHeat({ expected: [['key', 'value']], run }, { open: taking(1, store) }, 'name')
  expect(await time(taking(30))).toEqual({ elapsedMs: 100, backgroundMs: 70 })
  expect(await time(taking(30, [['key', 'value']]))).toEqual({ elapsedMs: 30, backgroundMs: 0 })
})

test('a time in the race is the median of its rounds', () => {
  expect([[7], [100, 9], [100, 2, 9]].map(median)).toEqual([7, 54.5, 9])
})
