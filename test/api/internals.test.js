import { expect, onTestFinished, test } from 'vitest'
import { platform } from '#platform'
import { checkOptions } from '../../src/api/arguments/options.ts'
import { internalsOf } from '../../src/api/internals.ts'
import { databaseOn, openStore } from '../../src/api/open.ts'
import { associative, memoryStorage } from '../../src/index.ts'
import { openForTest, rejectsWith, throwsWith } from '../support/api.js'

const join = associative('join', (text = '', more) => text + more)

/** A database whose `k` is "a" with the operand "b", opened on a store that `wrap` may change. */
async function openUnfolded(wrap) {
  const location = memoryStorage()
  const writer = await openForTest({ mergeOperator: join }, location)
  await writer.put('k', 'a')
  await writer.flush()
  await writer.merge('k', 'b')
  await writer.flush()
  await writer.close()
  const options = checkOptions({ mergeOperator: join, workers: 0, compaction: 'manual' }, platform)
  const db = await databaseOn(wrap(await openStore(location, options.store), options), options)
  onTestFinished(() => db.close())
  return db
}

/** Stands in for an owner tab that lacks the operator. */
function withoutFolders(store) {
  const declare = (declarations) => store.declare(declarations.map((each) => ({ ...each, merger: undefined })))
  return new Proxy(store, { get: (_, name) => (name === 'declare' ? declare : store[name]?.bind(store)) })
}

test('operands that the store cannot merge are merged by the reader', async () => {
  const db = await openUnfolded(withoutFolders)
  expect([await db.get('k'), db.getSync('k'), await db.values().toArray()]).toEqual(['ab', 'ab', ['ab']])
  await db.transaction(async (tx) => {
    await tx.merge('k', 'c')
    expect([await tx.get('k'), await tx.values().toArray()]).toEqual(['abc', ['abc']])
  })
  expect(await db.update('k', (text) => `${text}!`)).toBe('abc!')
})

test('without its merge operator, a read names the operator that it needs, and the store gives the stack', async () => {
  const db = await openUnfolded((store, options) => {
    options.keyspaces[0].mergeConfig.merger = undefined
    return store
  })
  await rejectsWith(db.get('k'), 'MERGE_FAILED', '"join"')
  await rejectsWith(db.values().toArray(), 'MERGE_FAILED', '"join"')
  await rejectsWith(db.merge('k', 'c'), 'INVALID_ARGUMENT', 'mergeOperator')
  const { store, codec } = internalsOf(db)
  expect((await store.get(codec.storedKey('k'))).operands.bounds).toHaveLength(2)
})

test('only a database or a keyspace has internals', async () => {
  const db = await openForTest({ keyspaces: { raw: { valueEncoding: 'bytes' } } })
  const { codec } = internalsOf(db.keyspace('raw'))
  expect([codec.name, codec.id, codec.values.name]).toEqual(['raw', 1, 'bytes'])
  throwsWith(() => internalsOf({}), 'INVALID_ARGUMENT')
  throwsWith(() => internalsOf(undefined), 'INVALID_ARGUMENT')
})
