// The recipes of the manual, with their libraries. The modules beside this file are the manual's examples.
import { Repo } from '@automerge/automerge-repo'
import keyvTestSuite from '@keyv/test-suite'
import { createAsyncStoragePersister } from '@tanstack/query-async-storage-persister'
import { QueryClient } from '@tanstack/query-core'
import { persistQueryClientRestore, persistQueryClientSave } from '@tanstack/query-persist-client-core'
import Keyv from 'keyv'
import { createStorage } from 'unstorage'
import { memoryStorage, open } from 'varve'
import * as vitest from 'vitest'
import * as Y from 'yjs'
import { createJSONStorage, persist } from 'zustand/middleware'
import { createStore } from 'zustand/vanilla'
import { asyncStorage } from './asyncStorage.mjs'
import { automergeStorage } from './automergeStorage.mjs'
import { keyvStore } from './keyvStore.mjs'
import { unstorageDriver } from './unstorageDriver.mjs'
import { persistDoc, yjsUpdates } from './yjsUpdates.mjs'

const { describe, expect, test } = vitest

/** Runs each step on the same database, newly opened. */
async function acrossRestarts(options, ...steps) {
  const location = memoryStorage()
  for (const step of steps) {
    const db = await open(location, options)
    await step(db)
    await db.close()
  }
}

const cache = await open('keyv-suite')
describe("Keyv's own suite", () => keyvTestSuite(vitest, Keyv, () => keyvStore(cache)))

test('unstorage keeps values, bytes and times to live, and clears by base', async () => {
  let nowMs = 0
  const storageOn = (db) => createStorage({ driver: unstorageDriver(db) })
  const write = async (db) => {
    const storage = storageOn(db)
    await storage.setItem('a:1', { n: 1 })
    await storage.setItem('ab:1', 'brief', { ttl: 2 })
    await storage.setItemRaw('b:1', Uint8Array.of(1, 2))
  }
  await acrossRestarts({ now: () => nowMs }, write, async (db) => {
    const storage = storageOn(db)
    expect([await storage.getItem('a:1'), await storage.getItemRaw('b:1')]).toEqual([{ n: 1 }, Uint8Array.of(1, 2)])
    expect([await storage.getKeys('a'), await storage.getItem('none')]).toEqual([['a:1'], null])
    nowMs = 1999
    expect(await storage.hasItem('ab:1')).toBe(true)
    nowMs = 2000
    await storage.removeItem('a:1')
    expect(await storage.getKeys()).toEqual(['b:1'])
    await storage.clear()
    expect(await storage.getKeys()).toEqual([])
  })
})

test('zustand finds its state again', async () => {
  async function storeOn(db) {
    const store = createStore(
      persist(() => ({ n: 0 }), { name: 's', storage: createJSONStorage(() => asyncStorage(db)) }),
    )
    await new Promise((resolve) => store.persist.onFinishHydration(resolve))
    return store
  }
  await acrossRestarts(
    {},
    async (db) => (await storeOn(db)).setState({ n: 7 }),
    async (db) => expect((await storeOn(db)).getState()).toEqual({ n: 7 }),
  )
})

test('TanStack Query finds its cache again', async () => {
  const on = (db) => ({
    queryClient: new QueryClient(),
    persister: createAsyncStoragePersister({ storage: asyncStorage(db) }),
  })
  const write = async (db) => {
    const options = on(db)
    await options.queryClient.fetchQuery({ queryKey: ['user', 1], queryFn: async () => ({ name: 'Ada' }) })
    await persistQueryClientSave(options)
  }
  await acrossRestarts({}, write, async (db) => {
    const options = on(db)
    await persistQueryClientRestore(options)
    expect(options.queryClient.getQueryData(['user', 1])).toEqual({ name: 'Ada' })
  })
})

test('Yjs finds thousands of edits again, and one that was made before the document had loaded', async () => {
  const errors = []
  const load = (db, doc = new Y.Doc()) => persistDoc(db, 'doc', doc, (error) => errors.push(error)).then(() => doc)
  const type = async (db) => {
    const text = (await load(db)).getText()
    for (let i = 0; i < 1500; i++) text.insert(text.length, `${i % 10}`)
  }
  const editEarly = async (db) => {
    const doc = new Y.Doc()
    doc.getMap('meta').set('early', true)
    await load(db, doc)
    await db.compact()
  }
  await acrossRestarts(yjsUpdates, type, type, editEarly, async (db) => {
    const doc = await load(db)
    expect([doc.getText().toString(), doc.getMap('meta').get('early')]).toEqual(['0123456789'.repeat(300), true])
  })
  expect(errors).toEqual([])
})

test('Automerge finds its documents again, and deletes only the one that is named', async () => {
  const db = await open(memoryStorage(), { keyEncoding: 'tuple', valueEncoding: 'bytes' })
  const storage = automergeStorage(db)
  const writer = new Repo({ storage })
  const [kept, other] = [writer.create({ items: [] }), writer.create({})]
  for (let i = 0; i < 50; i++) {
    kept.change((doc) => doc.items.push(i))
    await writer.flush()
  }
  expect(await storage.loadRange([other.documentId])).not.toEqual([])
  await storage.removeRange([other.documentId])
  expect(await storage.loadRange([other.documentId])).toEqual([])
  expect((await new Repo({ storage }).find(kept.url)).doc().items).toEqual([...Array(50).keys()])
})
