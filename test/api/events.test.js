import { expect, test } from 'vitest'
import { counter } from '../../src/index.ts'
import { openForTest } from '../support/api.js'

test('a listener that changes a job event changes neither the job nor what other listeners hear', async () => {
  const db = await openForTest({ mergeOperator: counter, compaction: 'manual' })
  const taken = []
  const heard = []
  const stop = db.on('job', ({ kind, inputs }) => {
    if (kind !== 'manual') return
    taken.push(...inputs.splice(0))
    stop()
  })
  db.on('job', ({ kind, phase, inputs }) => kind === 'manual' && phase === 'start' && heard.push([...inputs]))
  for (let i = 0; i < 3; i++) await Promise.all([db.merge('a', 1), db.flush()])
  await db.compact()
  expect(taken).toHaveLength(3)
  expect(heard[0]).toEqual(taken)
  expect(await db.get('a')).toBe(3)
})
