import { expect, test } from 'vitest'
import { runHistory } from './history.js'

test.each([0, 12])('twelve histories from seed %i keep every promise through their crashes', async (first) => {
  let [crashes, inRecovery, failures] = [0, 0, 0]
  for (let seed = first; seed < first + 12; seed++) {
    const { counts } = await runHistory(seed)
    crashes += counts.power + counts.kill
    inRecovery += counts.inRecovery
    failures += counts.failures
  }
  expect(crashes).toBeGreaterThan(200)
  expect(Math.min(inRecovery, failures)).toBeGreaterThan(10)
})

test('a seed replays to the same calls and the same bytes', async () => {
  const replay = async (seed) => {
    const calls = []
    const { fingerprint } = await runHistory(seed, (line) => calls.push(line))
    return { calls, fingerprint }
  }
  const first = await replay(100)
  expect((await replay(101)).fingerprint).not.toBe(first.fingerprint)
  expect(await replay(100)).toEqual(first)
})
