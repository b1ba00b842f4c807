// Histories that are mostly dead entries, against a model: long runs of deleted and expired keys, hot keys and small
// clears, read by cursors and snapshots that lag the writes.
import { expect, test } from 'vitest'
import { memoryStorage } from '../../../src/index.ts'
import { openRig, spyStorage } from '../../support/engine.js'
import { randomFrom } from '../../support/random.js'
import { slowStorage } from './slow-storage.js'

const KEY_COUNT = 2500
const STEPS = 400
const SEEDS = Number(process.env.VARVE_MODEL_SEEDS ?? 12)

const keyOf = (i) => `k${String(i).padStart(5, '0')}`
const tally = { name: 'tally', fullMerge: (_key, total = '0', operands) => `${Number(total) + operands.length}` }

/** The model is an array by key number of `{ value, expiresAt }`. */
function entriesOf(model, nowMs, from, to, reverse) {
  const entries = []
  for (let i = from; i < to; i++) if (model[i]?.expiresAt > nowMs) entries.push([keyOf(i), model[i].value])
  return reverse ? entries.reverse() : entries
}

test.each(Array.from({ length: SEEDS }, (_, seed) => seed + 1))('seed %i', async (seed) => {
  const below = randomFrom(Math.imul(seed, 0x9e3779b1))
  const pick = (...choices) => choices[below(choices.length)]
  const storage = seed % 3 ? spyStorage(memoryStorage()) : { ...slowStorage(seed), openGates() {} }
  const options = { compaction: pick('leveled', 'tiered', 'manual'), memtableBytes: pick(2 ** 17, 2 ** 22) }
  const { db, time } = await openRig({ ...options, mergeOperator: tally, cacheBytes: pick(0, 2 ** 22) }, { storage })
  const model = []
  const snapshots = []
  const cursors = []
  const hotKeys = [below(KEY_COUNT), below(KEY_COUNT)]

  const span = (most) => {
    const from = below(KEY_COUNT)
    return Array.from({ length: Math.min(1 + below(most), KEY_COUNT - from) }, (_, i) => from + i)
  }
  const write = (type, numbers, ttl) => {
    const value = `${below(100)}`
    for (const i of numbers) {
      const old = model[i]?.expiresAt > time.now() ? model[i] : { value: '0', expiresAt: Infinity }
      if (type === 'merge') model[i] = { ...old, value: `${Number(old.value) + 1}` }
      else model[i] = type === 'put' ? { value, expiresAt: time.now() + (ttl ?? Infinity) } : undefined
    }
    return db.batch(numbers.map((i) => ({ type, key: keyOf(i), ...(type !== 'delete' && { value, ttl }) })))
  }
  const openCursor = () => {
    const [snapshot, state] = (below(3) ? undefined : pick(...snapshots)) ?? [undefined, model]
    const [from, to] = below(2) ? [0, KEY_COUNT] : [below(KEY_COUNT), below(KEY_COUNT)].sort((a, b) => a - b)
    const [reverse, part] = [!below(2), pick('entries', 'keys')]
    const entries = entriesOf(state, time.now(), from, to, reverse)
    const cursor = db[part]({ gte: keyOf(from), lt: keyOf(to), reverse, snapshot })
    return { cursor, expected: part === 'keys' ? entries.map(([key]) => key) : entries }
  }
  const check = async ({ cursor, expected }) => {
    const count = pick(1, 1, 20, Infinity)
    const found = []
    for await (const item of cursor) if (found.push(item) >= count) break
    expect(found).toEqual(expected.slice(0, count))
  }

  const steps = [
    () => write('put', span(600), pick(undefined, 5, 50)),
    () => write('delete', span(1500)),
    () => write(pick('put', 'merge'), span(1)),
    () => write(pick('put', 'merge'), span(1)),
    () => write(pick('put', 'merge', 'merge', 'delete'), Array(below(400)).fill(pick(...hotKeys))),
    () => {
      const numbers = span(pick(10, 10, 1000))
      for (const i of numbers) model[i] = undefined
      return db.clear({ gte: keyOf(numbers[0]), lte: keyOf(numbers.at(-1)) })
    },
    () => time.advance(below(10)),
    () => below(8) || db.flush(),
    () => {
      snapshots.push([db.snapshot(), [...model]])
      if (snapshots.length > 3) snapshots.splice(below(4), 1)[0][0].close()
    },
    () => cursors.push(openCursor()),
    () => cursors.length > 0 && check(cursors.shift()),
    () => Promise.all([check(openCursor()), write('put', span(1))]),
    ...Array(6).fill(() => check(openCursor())),
  ]
  for (let step = 0; step < STEPS; step++) await pick(...steps)()
  for (const cursor of cursors) await check(cursor)
})
