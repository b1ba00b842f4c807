import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { collection, typed } from '../../src/query/index.ts'
import { openForTest, puts, rejectsWith } from '../support/api.js'
import { keysOf } from './support.js'

const LIBRARIES = {
  Zod: {
    user: z.object({
      mail: z.string().toLowerCase(),
      admin: z.boolean().default(false),
      pets: z.array(z.object({ name: z.string() })).optional(),
    }),
    slow: z.string().refine(async () => true),
  },
  Valibot: {
    user: v.object({
      mail: v.pipe(v.string(), v.toLowerCase()),
      admin: v.optional(v.boolean(), false),
      pets: v.optional(v.array(v.object({ name: v.string() }))),
    }),
    slow: v.pipeAsync(
      v.string(),
      v.checkAsync(async () => true),
    ),
  },
}

describe.each(Object.entries(LIBRARIES))('a schema of %s', (_, { user, slow }) => {
  const openUsers = async () => {
    const users = collection({ schema: user, indexes: { mail: { key: 'mail', unique: true }, admin: 'admin' } })
    return openForTest({ keyspaces: { users } })
  }

  test('has its output stored and indexed, by every kind of write', async () => {
    const db = await openUsers()
    const users = db.keyspace('users')
    await users.put('a', { mail: 'A@x', extra: 1 })
    await db.batch([{ type: 'put', keyspace: 'users', key: 'b', value: { mail: 'B@x' } }])
    expect(await users.update('c', () => ({ mail: 'C@x' }))).toEqual({ mail: 'c@x', admin: false })
    await db.transaction((tx) => tx.keyspace('users').put('d', { mail: 'D@x' }))
    expect(await users.values().toArray()).toEqual([...'abcd'].map((name) => ({ mail: `${name}@x`, admin: false })))
    expect(await keysOf(users, 'admin', { equals: false })).toEqual([...'abcd'])
    await rejectsWith(users.put('e', { mail: 'a@X' }), 'CONSTRAINT')
  })

  test('fails a write whole, with the row and the path', async () => {
    const db = await openUsers()
    const users = db.keyspace('users')
    const bad = { mail: 'a', pets: [{ name: 'Rex' }, { name: 1 }] }
    const writes = [
      users.put('bad', bad),
      users.batch(puts(['good', 'bad'], (key) => (key === 'bad' ? bad : { mail: key }))),
      users.update('bad', () => bad),
      db.transaction((tx) => tx.keyspace('users').put('bad', bad)),
    ]
    const text = 'refuses row "bad" of keyspace "users": at "pets.1.name"'
    await Promise.all(writes.map((write) => rejectsWith(write, 'INVALID_ARGUMENT', text)))
    expect(await users.count()).toBe(0)
  })

  test('is refused if it returns a promise', async () => {
    const db = await openForTest(collection({ schema: slow }))
    await rejectsWith(db.put('a', 'text'), 'INVALID_ARGUMENT', 'promise')
  })
})

test('typed() checks nothing', async () => {
  const db = await openForTest(collection({ schema: typed() }))
  await db.put('a', 5)
  expect(await db.get('a')).toBe(5)
})

test('a schema may be a function, and one that throws or gives undefined loses no row', async () => {
  const validate = (value) => ({ value: value === 'vanish' ? undefined : value.trim() })
  const db = await openForTest(collection({ schema: Object.assign(() => {}, { '~standard': { validate } }) }))
  await db.put('a', ' kept ')
  await rejectsWith(db.put('a', 5), 'INVALID_ARGUMENT', 'threw')
  await rejectsWith(
    db.update('a', () => 'vanish'),
    'INVALID_ARGUMENT',
    'undefined',
  )
  expect(await db.get('a')).toBe('kept')
})
