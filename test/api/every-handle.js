import { deepStrictEqual as same } from 'node:assert'
import { loadKernel } from '../../src/addons/block-merge/index.ts'
import { inspect } from '../../src/addons/inspect/index.ts'
import { exportSst, importSst } from '../../src/addons/interop/index.ts'
import * as keyval from '../../src/addons/keyval/index.ts'
import { VarveLevel } from '../../src/addons/level/index.ts'
import { counter, memoryStorage, open, restore } from '../../src/index.ts'
import { collection, live, typed } from '../../src/query/index.ts'

/** Uses each kind of object that Varve hands out, after `keep` has put it into some state and read it back. */
export async function useEveryHandle(keep) {
  await useDatabase(keep)
  await useCollection(keep)
  await useLevel(keep)
  const store = keep(keyval.createStore('a', 'b', { location: memoryStorage() }))
  await keyval.set('key', 'value', store)
  same(await keyval.get('key', store), 'value')
  same(keep(await loadKernel()).encodeBlocks([]), [])
}

async function useDatabase(keep) {
  const options = { keyspaces: { hits: { mergeOperator: counter } } }
  const db = keep(await open(keep(memoryStorage()), keep(options)))
  const hits = keep(db.keyspace('hits'))
  const heard = []
  hits.watch({}, (changes) => heard.push(...changes))
  await db.put('a', keep({ list: [1, { b: 2 }] }))
  await hits.merge('n', 2)

  const snapshot = keep(db.snapshot())
  await db.transaction(async (given) => {
    const tx = keep(given)
    await tx.put('a', 'new')
    await keep(tx.keyspace('hits')).merge('n', 3)
  })
  same(await db.get('a', { snapshot }), { list: [1, { b: 2 }] })
  same(await hits.getMany(keep(['n']), keep({ snapshot })), [2])

  const cursor = keep(hits.entries({ snapshot }))
  cursor.seek('n')
  same((await cursor.next()).value, ['n', 2])
  await cursor[Symbol.asyncDispose]()
  snapshot.close()
  for await (const value of keep(db.values())) same(value, 'new')

  await db.flush()
  const inspector = keep(inspect(db))
  same((await inspector.keyspaces()).length, 2)
  for await (const { key } of keep(inspector.entries())) same(key, 'a')
  await restore(memoryStorage(), keep(db.backup()))
  const copy = keep(await open(memoryStorage()))
  for await (const table of keep(exportSst(db))) await importSst(table, copy)
  same([await copy.get('a'), await hits.get('n'), heard.length], ['new', 5, 2])
  await Promise.all([db.close(), copy[Symbol.asyncDispose]()])
}

async function useCollection(keep) {
  const options = collection({ schema: typed(), indexes: { name: 'name' } })
  const db = keep(await open(memoryStorage(), keep(options)))
  await db.put('a', keep({ name: 'Ada' }))
  const index = keep(db.index('name'))
  same([await index.get('Ada'), await index.count(), await keep(index.keys()).toArray()], [{ name: 'Ada' }, 1, ['a']])
  const count = keep(live(db, (read) => keep(read).index('name').count()))
  same(await new Promise((resolve, reject) => count.subscribe(resolve, reject)), 1)
  await db.close()
}

async function useLevel(keep) {
  const level = keep(new VarveLevel(memoryStorage()))
  const early = keep(level.keys())
  same([await early.all(), level.status], [[], 'open'])
  const part = keep(level.sublevel('part'))
  await part.open()
  await keep(part.batch()).put('a', '1').write()
  const snapshot = keep(level.snapshot())
  await level.batch([{ type: 'put', sublevel: part, key: 'b', value: '2' }])
  same(await keep(part.iterator({ snapshot })).all(), [['a', '1']])
  same(await keep(level.values()).all(), ['1', '2'])
  await snapshot.close()
  await level.close()
}
