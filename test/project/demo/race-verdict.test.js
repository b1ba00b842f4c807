import { expect, test } from 'vitest'
import { judge, summarise } from '../../../web-demo/src/race/verdict.ts'

test.each([
  [[10, 200, 30], 'Varve wins: 3.0× as fast as idb-keyval'],
  [[20, 10, 400], 'Varve loses: Dexie is 2.0× as fast'],
  [[11, 10, 400], 'About even: with Dexie'],
  [[0, 1, 2], 'Varve wins: faster than Dexie'],
  [[1, 0, 2], 'Varve loses: Dexie is faster'],
  [[0, 0, 0], 'About even: with Dexie'],
])('Varve is judged against the fastest of the others: %j', (times, words) => {
  const { headline, detail } = judge(['Varve', 'Dexie', 'idb-keyval'].map((name, i) => ({ name, ms: times[i] })))
  expect(`${headline}: ${detail}`).toBe(words)
})

test('the summary names each row that Varve lost', () => {
  const rows = ['win', 'loss', 'tie', 'loss'].map((outcome, i) => ({ outcome, title: `row ${i}` }))
  expect(summarise(rows)).toBe(
    'On this machine Varve won 1 of 4 rows, was about even in 1, and lost 2: “row 1” and “row 3”.',
  )
})
