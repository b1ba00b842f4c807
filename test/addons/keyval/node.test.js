import * as real from 'idb-keyval'
import { expect, test } from 'vitest'
import * as varve from '../../../src/addons/keyval/index.ts'
import { open } from '../../../src/index.ts'
import { memoryStorage } from '../../../src/storage/memory.ts'
import { VALUES } from './samples.js'
import { show } from './show.js'

const { createStore, del, delMany, entries, get, migrate, set, setMany, update } = varve
const newStore = (location = memoryStorage()) => createStore('app', 'store', { location })

test("it exports idb-keyval's names, and migrate", () => {
  expect(Object.keys(varve).sort()).toEqual([...Object.keys(real), 'migrate'].sort())
})

test('without IndexedDB a store needs a location', async () => {
  await expect(get('a')).rejects.toMatchObject({
    code: 'VARVE_NOT_SUPPORTED',
    message: expect.stringContaining('location'),
  })
})

test.each(['file', 'nestedBlobs', 'cycle', 'sharedBuffer', 'deep', 'undefined'])('%s is kept in Node', async (name) => {
  const store = newStore()
  await set('a', VALUES[name](), store)
  expect(await show(await entries(store))).toBe(await show([['a', VALUES[name]()]]))
})

test('keys and values are copied during the call', async () => {
  const store = newStore()
  const key = ['a']
  const value = { bytes: new Uint8Array([1]), blob: new Blob(['b']) }
  const written = set(key, value, store)
  key.push('b')
  value.bytes[0] = 2
  await written
  expect((await get(['a'], store)).bytes).toEqual(new Uint8Array([1]))
})

test('one bad item stops the whole of setMany and delMany', async () => {
  const store = newStore()
  await set('a', 1, store)
  await expect(setMany(Object.entries({ a: 2, b: () => {} }), store)).rejects.toMatchObject({ name: 'DataCloneError' })
  await expect(delMany(['a', null], store)).rejects.toMatchObject({ name: 'DataError' })
  await expect(setMany(Object.entries({ a: 3, ['k'.repeat(70_000)]: 4 }), store)).rejects.toMatchObject({
    code: 'VARVE_TOO_LARGE',
  })
  expect(await entries(store)).toEqual([['a', 1]])
})

test('blobs beyond the limit of a value are refused', async () => {
  const part = new Blob([new Uint8Array(2 ** 20)])
  const value = Array.from({ length: 129 }, () => part.slice())
  await expect(set('a', value, newStore())).rejects.toMatchObject({ code: 'VARVE_TOO_LARGE' })
})

test('an updater that gives a blob runs once, and its own calls come after it', async () => {
  const store = newStore()
  const seen = []
  let later
  const updater = (old) => {
    seen.push(old)
    later = get('a', store)
    return new Blob([old, '!'])
  }
  await Promise.all([set('a', 'old', store), update('a', updater, store)])
  expect(seen).toEqual(['old'])
  expect(await (await later).text()).toBe('old!')
})

test('a failed open is tried again by the next call', async () => {
  const location = memoryStorage()
  const holder = await open(location, { keyEncoding: 'tuple', valueEncoding: 'bytes' })
  const store = newStore(location)
  await expect(set('a', 1, store)).rejects.toMatchObject({ code: 'VARVE_LOCKED' })
  await holder.close()
  await set('b', 2, store)
  expect(await entries(store)).toEqual([['b', 2]])
})

test('wrong stores and settings are refused by name', async () => {
  await expect(del('a', 'store')).rejects.toThrow(/The store must be the result of createStore/)
  await expect(newStore()('readonly', () => {})).rejects.toThrow(/no IDBObjectStore/)
  await expect(migrate(undefined, real.createStore('a', 'b'))).rejects.toThrow(/store to migrate to/)
  await expect(migrate(real.createStore('a', 'b'))).rejects.toThrow(/store to migrate to/)
  expect(() => createStore('a', 'b', { locaton: 'c' })).toThrow(/locaton/)
})
