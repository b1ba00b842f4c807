// What the random histories do not reach on the model of IndexedDB: tools, takeovers, damage and names used again.
import { expect, test } from 'vitest'
import { checkLongCallOptions } from '../../../../src/api/arguments/call-options.ts'
import { destroyDatabase } from '../../../../src/engine/destroy.ts'
import { append, memoryStorage, open } from '../../../../src/index.ts'
import { PAGE_BYTES } from '../../../../src/storage/indexed-db/pages.ts'
import { indexedDbStorage } from '../../../../src/storage/indexed-db/storage.ts'
import { repairDatabase } from '../../../../src/tools/repair/repair.ts'
import { restoreArchive } from '../../../../src/tools/restore.ts'
import { Machine } from '../machine/machine.js'
import { KEYSPACES } from '../machine/state.js'
import { KeyRange } from './record-store.js'
import { CREATE, runBare } from './takeovers.js'

const ROOMY = { memtableBytes: 1 << 20 }
const put = (key, value) => ({ type: 'put', key, value })
const dropRelaxed = ({ disk, random }) => {
  disk.letTimePass()
  disk.cutPower(random, () => false)
}
const logsOf = ({ disk }) => [...disk.files.keys()].filter((name) => name.endsWith('.wal'))

/** Resolves to the entries, or to the code with which `open` has failed. */
async function contentsOf(machine) {
  let contents
  const read = async ({ db }) => {
    contents = await db.entries().toArray()
  }
  await machine.run({ options: { readOnly: true }, ending: 'kill', isChecked: false }, read).catch((error) => {
    contents = error.code ?? error
  })
  return contents
}

async function killedAfter(machine, writes) {
  const hasEnded = await machine.run({ options: ROOMY, ending: 'kill' }, async (session) => {
    for (const [key, length, durability] of writes) {
      expect(await session.write(put(key, machine.random.text(length)), durability)).toBe(undefined)
    }
  })
  expect(hasEnded).toBe(true)
}

test.each([10, 60_000])('a strict write saves the relaxed ones of %i bytes that killed tabs left', async (length) => {
  const machine = new Machine(1, 'indexeddb')
  await killedAfter(machine, [['a', length]])
  await killedAfter(machine, [['b', length]])
  await killedAfter(machine, [
    ['c', length],
    ['d', 1, 'strict'],
    ['lost', length],
  ])
  dropRelaxed(machine)
  expect((await contentsOf(machine)).map(([key]) => key)).toEqual(['a', 'b', 'c', 'd'])
})

test.each([
  ['a page', 40_000, (records) => records[1]],
  ['the last page', 40_000, (records) => records.at(-1)],
  ['a small record', 10, (records) => records[1]],
])('%s that vanishes from the synced part of a log is damage', async (_, length, choose) => {
  const machine = new Machine(2, 'indexeddb')
  await killedAfter(
    machine,
    [...'abc'].map((key) => [key, length, 'strict']),
  )
  const [log] = logsOf(machine)
  machine.disk.set(choose(machine.disk.select(KeyRange.bound([log], [log, []]))).key)
  expect(await contentsOf(machine)).toBe('VARVE_CORRUPT')
})

test('a commit that joins pieces into a page, and loses the length that it recorded, keeps the strict pieces', async () => {
  const machine = new Machine(5, 'indexeddb')
  let log
  let recordBefore
  await machine.run({ options: ROOMY, ending: 'kill' }, async (session) => {
    for (const [key, durability] of Object.entries({ a: 'relaxed', b: 'strict', c: 'strict', d: 'relaxed' })) {
      await session.write(put(key, 'value'), durability)
    }
    ;[log] = logsOf(machine)
    recordBefore = machine.disk.records.find(({ key }) => key === log).value
    await session.write(put('e', 'value'), 'strict')
  })
  machine.disk.set(log, recordBefore)
  expect((await contentsOf(machine)).map(([key]) => key)).toEqual(['a', 'b', 'c', 'd', 'e'])
})

test('repair finds no damage in a gap that a power cut left behind the last sync', async () => {
  const machine = new Machine(3, 'indexeddb')
  await killedAfter(machine, [['a', 10, 'strict'], ...[...'bcd'].map((key) => [key, 40_000])])
  machine.disk.set([logsOf(machine)[0], 3 * PAGE_BYTES])
  const copy = memoryStorage()
  await runBare(machine, async (storage, runtime) => {
    expect((await repairDatabase(storage, copy, runtime, checkLongCallOptions({}))).damage).toEqual([])
  })
  const db = await open(copy, { mergeOperator: append, keyspaces: KEYSPACES, readOnly: true })
  expect(await db.keys().toArray()).toEqual(['a', 'b'])
  await db.close()
})

test('a power cut at any commit of a restore leaves no database, and one after it leaves all', async () => {
  const source = await open(memoryStorage(), { keyspaces: KEYSPACES })
  const { random } = new Machine(4)
  const entries = [...'abcd'].map((key, i) => [key, random.text(i % 2 ? 40_000 : 50)])
  for (const [key, value] of entries) await source.put(key, value).then(() => key === 'b' && source.flush())
  const archive = new Uint8Array(await new Response(source.backup()).arrayBuffer())
  await source.close()
  const restore = (storage, runtime) =>
    restoreArchive(storage, ReadableStream.from([archive]), runtime, checkLongCallOptions({}))

  let crashAt = 0
  for (let hasEnded = false; !hasEnded; crashAt++) {
    const machine = new Machine(crashAt, 'indexeddb')
    hasEnded = await runBare(machine, restore, crashAt)
    machine.cutPower()
    if (!hasEnded && (await contentsOf(machine)) === 'VARVE_NOT_FOUND') await runBare(machine, restore)
    dropRelaxed(machine)
    expect(await contentsOf(machine)).toEqual(entries)
  }
  expect(crashAt).toBeGreaterThan(15)
})

test('a power cut during destroy never leaves a part of the database that opens', async () => {
  let crashAt = 0
  for (let hasEnded = false; !hasEnded; crashAt++) {
    const machine = new Machine(crashAt, 'indexeddb')
    await machine.run({}, async (session) => {
      await session.write(put('a', 'in a table'))
      await session.maintain('flush')
      await session.write(put('b', 'in a log'), 'strict')
    })
    const before = await contentsOf(machine)
    hasEnded = await runBare(machine, destroyDatabase, crashAt)
    dropRelaxed(machine)
    expect(hasEnded ? ['VARVE_NOT_FOUND'] : [before, 'VARVE_CORRUPT', 'VARVE_NOT_FOUND']).toContainEqual(
      await contentsOf(machine),
    )
  }
  expect(crashAt).toBeGreaterThan(4)
})

test('a name that is used again gets none of the pages that it had', async () => {
  const machine = new Machine(5, 'indexeddb')
  await runBare(machine, async (storage) => {
    const volume = await storage.open(CREATE)
    await (await volume.create('removed')).appendDurably(new Uint8Array(40_000))
    await volume.remove('removed')
    machine.disk.set(['stray', 5], new ArrayBuffer(9))
    for (const name of ['removed', 'stray']) await (await volume.create(name)).appendDurably(new Uint8Array(5))
  })
  const lengths = () => Array.from(machine.disk.files.values(), ({ length }) => length)
  expect(lengths()).toEqual([5, 5])
  dropRelaxed(machine)
  expect(lengths()).toEqual([5, 5])
})

test('a power cut does not bring back what a deposed owner was refused', async () => {
  const machine = new Machine(6, 'indexeddb')
  await runBare(machine, async (storage) => {
    const writer = await (await storage.open(CREATE)).create('log')
    await writer.appendDurably(new Uint8Array(5))
    await storage.open(CREATE)
    await expect(writer.appendDurably(new Uint8Array(9))).rejects.toMatchObject({ code: 'VARVE_LOCKED' })
  })
  dropRelaxed(machine)
  expect(machine.disk.files.get('log').length).toBe(5)
})

test('a strict write saves a log that version 0.1 left, which does not say how much is synced', async () => {
  const machine = new Machine(7, 'indexeddb')
  await killedAfter(machine, [['a', 40_000]])
  const [{ key, value }] = machine.disk.select(logsOf(machine)[0])
  machine.disk.set(key, { name: key, bytes: value.bytes, growing: true })
  await killedAfter(machine, [['b', 1, 'strict']])
  dropRelaxed(machine)
  expect((await contentsOf(machine)).map(([key]) => key)).toEqual(['a', 'b'])
})

test('a strict write whose owner is deposed before it has synced an earlier log is refused, not in doubt', async () => {
  const machine = new Machine(1, 'indexeddb')
  await killedAfter(machine, [['earlier', 5, 'relaxed']])
  let code
  await machine.run({ options: ROOMY, ending: 'kill' }, async ({ db }) => {
    await db.put('later', 'relaxed')
    await indexedDbStorage('simulated', { lock: false }).open(CREATE)
    code = await db.put('strict', 'refused', { durability: 'strict' }).catch((error) => error.code)
  })
  expect(code).toBe('VARVE_LOCKED')
})
