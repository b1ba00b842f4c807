import assert from 'node:assert/strict'
import { KEYS } from './samples.js'

/** What a call gave, as `{ value }` or `{ error }`. */
export const outcomeOf = (promise) =>
  promise.then(
    (value) => ({ value }),
    (error) => ({ error }),
  )

export function assertBlames(error, file) {
  if (error.code !== 'VARVE_CORRUPT' || !error.message.includes(file)) throw error
}

/**
 * Reads by key and scans both ways. Each read gives exactly `entries`, or fails with CORRUPT naming `file` after
 * nothing but right ones. Returns how many failed.
 */
export async function checkReads(db, entries, file) {
  const values = new Map(entries)
  let failures = 0
  const fail = (error) => {
    assertBlames(error, file)
    failures++
  }
  for (const key of KEYS) await db.get(key).then((value) => assert.equal(value, values.get(key)), fail)
  for (const reverse of [false, true]) {
    const expected = reverse ? entries.toReversed() : entries
    const seen = []
    try {
      for await (const entry of db.entries({ reverse })) seen.push(entry)
    } catch (error) {
      fail(error)
      assert.deepEqual(seen, expected.slice(0, seen.length))
      continue
    }
    assert.deepEqual(seen, expected)
  }
  return failures
}

/** Runs `check` on each `[label, ...arguments]`, and lists the first few that threw. */
export async function faultsAmong(cases, check) {
  const faults = []
  for (const [label, ...rest] of cases) {
    await check(...rest).catch((error) => faults.push(`${label}: ${error.stack.split('\n', 4).join('\n')}`))
    if (faults.length === 8) break
  }
  return faults
}
