import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { beforeAll, expect, test } from 'vitest'
import { ByteWriter } from '../../src/base/byte-writer.ts'
import { PUT } from '../../src/base/entry.ts'
import { failure } from '../../src/base/errors.ts'
import { counter, memoryStorage, repair } from '../../src/index.ts'
import { startKernel } from '../../src/kernel/load.ts'
import { encodeEdit } from '../../src/lsm/manifest/file.ts'
import { LogRecord } from '../../src/lsm/wal/log-record.ts'
import { finishRecord } from '../../src/lsm/wal/record.ts'
import { writeOperation } from '../../src/lsm/wal/write-batch.ts'
import { numbered, openForTest, puts, rejectsWith } from '../support/api.js'
import { tempDirectory } from '../support/temp.js'
import {
  altered,
  contentsAt,
  contentsOf,
  filesIn,
  flipped,
  isCovered,
  KEYS,
  namesOf,
  OPTIONS,
  sample,
  storageWith,
} from './support.js'

let files
let contents
beforeAll(async () => {
  ;({ files, contents } = await sample())
})

const RECOVERED = { ...OPTIONS, keyspaces: { ...OPTIONS.keyspaces, 'recovered-1': { mergeOperator: counter } } }

/** Repairs the sample with some files changed. Whatever differs in the copy must lie within a problem's bounds. */
async function repairWith(changes, change = () => undefined) {
  const [from, to] = [await storageWith({ ...files, ...changes }), memoryStorage()]
  const before = await filesIn(from)
  const { problems } = await repair(altered(from, change), to)
  expect(isDeepStrictEqual(await filesIn(from), before)).toBe(true)
  const isNameless = problems.some(({ keyspace }) => keyspace === 'recovered-1')
  const named = problems.map((problem) => ({ ...problem, keyspace: problem.keyspace?.replace('recovered-1', 'hits') }))
  const found = await contentsAt(to, RECOVERED, (db) =>
    contentsOf(db, { '': db, hits: db.keyspace(isNameless ? 'recovered-1' : 'hits') }),
  )
  const entries = Object.keys({ ...contents, ...found })
  const changed = entries.filter((entry) => !isDeepStrictEqual(found[entry], contents[entry])).sort()
  expect(changed.filter((entry) => !isCovered(named, entry))).toEqual([])
  return { problems, changed, found }
}

const spread = (bytes, count) => Array.from({ length: count }, (_, i) => Math.floor((i * bytes.length) / count))
const inDefault = (keys) => keys.map((key) => `/${key}`)

test('a sound database is copied exactly, with no problem', async () => {
  expect(await repairWith({})).toMatchObject({ problems: [], changed: [] })
})

test.each(['VARVE', 'manifest', 'wal', 'sst', 'vlog'])(
  'after a flip, a cut or the loss of any %s file, every key outside the problems is exact',
  async (kind) => {
    expect(namesOf(files, kind).length).toBeGreaterThan(0)
    for (const name of namesOf(files, kind)) {
      const bytes = files[name]
      for (const at of spread(bytes, 4)) await repairWith({ [name]: flipped(bytes, at) })
      for (const damaged of [...spread(bytes, 2).map((at) => bytes.slice(0, at)), bytes.slice(0, -1), undefined]) {
        expect((await repairWith({ [name]: damaged })).problems.map(({ file }) => file)).toContain(name)
      }
    }
  },
)

test('a damaged block costs its own keys only, and older values show through', async () => {
  const newest = namesOf(files, 'sst').at(-1)
  const { problems, changed, found } = await repairWith({ [newest]: flipped(files[newest], 10) })
  expect(problems).toMatchObject([{ file: newest, keyspace: '', bounds: { gte: KEYS[1] } }])
  expect(changed.length).toBeLessThan(10)
  expect(found[`/${KEYS[1]}`][0]).toBe(`old ${KEYS[1]}`)
})

test('a table without its index, a lost current file and a damaged hint checksum cost nothing', async () => {
  const [table] = namesOf(files, 'sst')
  const [merged] = namesOf(files, 'vlog')
  for (const changes of [
    { [table]: files[table].slice(0, -60) },
    { VARVE: undefined },
    { [merged]: flipped(files[merged], -1) },
  ]) {
    const { problems, changed } = await repairWith(changes)
    expect([problems, changed]).toEqual([[{ file: Object.keys(changes)[0], message: expect.any(String) }], []])
  }
})

test('a damaged large value costs its own key', async () => {
  const name = namesOf(files, 'vlog').at(-1)
  const { problems, changed } = await repairWith({ [name]: flipped(files[name], 50) })
  expect(problems).toMatchObject([{ file: name, keyspace: '', bounds: { gte: KEYS[35], lte: KEYS[35] } }])
  expect(changed).toEqual(inDefault([KEYS[35]]))
})

test('a lost file of many values gives a bounded list of problems, which still covers them all', async () => {
  const [storage, keys] = [memoryStorage(), numbered(300)]
  const db = await openForTest({ valueLogThreshold: 100 }, storage)
  await db.batch(puts(keys, (key) => key.repeat(20)))
  await db.flush()
  await db.close()
  const stored = await filesIn(storage)
  const kept = Object.entries(stored).filter(([name]) => !name.endsWith('vlog'))
  const { problems } = await repair(await storageWith(Object.fromEntries(kept)), memoryStorage())
  expect(inDefault(keys).filter((entry) => !isCovered(problems, entry))).toEqual([])
  expect(problems).toHaveLength(100)
})

test('the records behind a damaged one in the log are kept', async () => {
  const [name] = namesOf(files, 'wal')
  const { problems, changed } = await repairWith({ [name]: flipped(files[name], 20) })
  expect(problems).toMatchObject(['', 'hits'].map((keyspace) => ({ file: name, keyspace, bounds: {} })))
  expect(changed).toEqual([`hits/${KEYS[3]}`])
})

test('a log that a crash had cut off loses to the later one that took its sequences', async () => {
  const kernel = await startKernel()
  const logOf = (number, firstSequence, text) => {
    const [operation, record] = [new ByteWriter(), new LogRecord()]
    writeOperation(operation, PUT, Buffer.from('\0k'), Buffer.from(text))
    record.add({ operations: operation.view(), count: 1, traits: 0 })
    const bytes = record.framed(firstSequence)
    finishRecord(kernel, bytes, number, 0, 0)
    return bytes
  }
  const to = memoryStorage()
  await repair(await storageWith({ '000003.wal': logOf(3, 5, 'cut off'), '000004.wal': logOf(4, 1, 'later') }), to)
  expect(await contentsAt(to, { valueEncoding: 'utf8' }, (db) => db.get('k'))).toBe('later')
})

test('without any manifest every entry is found, and only flushed range tombstones and names are lost', async () => {
  const [name] = namesOf(files, 'manifest')
  for (const VARVE of [files.VARVE, undefined]) {
    const { problems, changed } = await repairWith({ [name]: undefined, VARVE })
    expect(problems.slice(-2)).toMatchObject(['', 'recovered-1'].map((keyspace) => ({ keyspace, bounds: {} })))
    expect(changed).toEqual(inDefault(KEYS.slice(70, 80).filter((key) => key !== KEYS[75])))
  }
})

test('a manifest that has lost both its end and its current file is not taken for whole', async () => {
  const [name] = namesOf(files, 'manifest')
  const firstRecordBytes = 18 + new DataView(files[name].buffer).getUint32(8, true)
  const { found } = await repairWith({ [name]: files[name].slice(0, firstRecordBytes), VARVE: undefined })
  expect(found).toMatchObject(contents)
})

test('a manifest that is malformed under a valid checksum counts as lost', async () => {
  const [name] = namesOf(files, 'manifest')
  const edit = encodeEdit(await startKernel(), { set: { keyspaces: 7 } }, Number.parseInt(name, 10), files[name].length)
  const { problems, found } = await repairWith({ [name]: Buffer.concat([files[name], edit]) })
  expect([problems[0].file, found]).toMatchObject([name, contents])
})

test('bytes that the storage cannot read cost only what they held', async () => {
  const [name] = namesOf(files, 'wal')
  const withBadSector = (volume) => ({
    read: async (file, offset, length) => {
      if (file === name && offset + length > 4096) throw failure('IO', 'The sector is bad.')
      return volume.read(file, offset, length)
    },
  })
  expect((await repairWith({}, withBadSector)).changed).toEqual(['/last'])
})

test('a large directory is copied into several tables, and the copy takes writes', async () => {
  const [from, to] = ['from', 'to'].map((name) => join(tempDirectory(), name))
  const keys = numbered(9000)
  const textOf = (key) => key.repeat(key.endsWith('0') ? 1000 : 300)
  const db = await openForTest({}, from)
  await db.batch(puts(keys, textOf))
  await db.close()
  const steps = []
  expect(await repair(from, to, { onProgress: (step) => steps.push(step) })).toEqual({ problems: [] })
  expect(steps.at(-1).done).toBe(steps.at(-1).total)
  expect(readdirSync(to).filter((name) => /sst|vlog/.test(name))).toHaveLength(4)
  const entries = await contentsAt(to, { workers: 0 }, async (copy) => {
    await copy.delete(keys[0])
    await copy.flush()
    return copy.entries().toArray()
  })
  expect(entries.filter(([key, value]) => value === textOf(key)).map(([key]) => key)).toEqual(keys.slice(1))
})

test('it needs a closed database and a new location, and an abort leaves nothing', async () => {
  const [from, to] = [await storageWith(files), memoryStorage()]
  await rejectsWith(repair(memoryStorage(), to), 'NOT_FOUND')
  await rejectsWith(repair(tempDirectory(), to), 'NOT_FOUND')
  await rejectsWith(repair(from, from), 'INVALID_ARGUMENT', 'new location')
  await rejectsWith(repair(from), 'INVALID_ARGUMENT', 'location')
  await rejectsWith(repair(from, await storageWith(files)), 'EXISTS')
  const controller = new AbortController()
  const options = { signal: controller.signal, onProgress: () => controller.abort('enough') }
  await expect(repair(from, to, options)).rejects.toBe('enough')
  await rejectsWith(filesIn(to), 'NOT_FOUND')
  await openForTest(OPTIONS, from)
  await rejectsWith(repair(from, to), 'LOCKED')
})
