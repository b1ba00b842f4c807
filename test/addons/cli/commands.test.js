import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { associative, counter } from '../../../src/index.ts'
import { filesEnding, makeLevelDB, stateOf } from '../../support/leveldb.js'
import { failed, useCommand, workplace } from './support.js'

useCommand()

const LATER = 4_000_000_000_000
const OPTIONS = {
  keyspaces: {
    hits: { keyEncoding: 'tuple', mergeOperator: counter },
    raw: { keyEncoding: 'bytes', valueEncoding: 'bytes' },
    own: { mergeOperator: associative('join', (a = '', b) => `${a}+${b}`) },
  },
}

async function prepared() {
  const place = workplace()
  await place.using('db', OPTIONS, async (db) => {
    await db.put('a', { n: 1n })
    await db.put('b\x1b[2J\n', 'x\ty\\\x9b\u202e')
    await db.keyspace('own').put('k', 'base')
    await db.flush()
    await db.put('c', ['\x7f\x9b'], { expiresAt: LATER })
    await db.put('expired', 1, { expiresAt: 1 })
    for (const key of [['page', 1], ['page', 1], ['page', 2], 1, '1']) await db.keyspace('hits').merge(key, 2)
    await db.keyspace('raw').put(Uint8Array.of(0, 255), Uint8Array.of(27, 200))
    await db.keyspace('own').merge('k', 'more')
  })
  return place
}

test('get and scan escape control characters', async () => {
  const { ok, run } = await prepared()
  expect(await ok('scan', 'db')).toBe(
    'a\t{"n":{"$bigint":"1"}}\nb\\x1b[2J\\n\tx\\ty\\\\\\u009b\\u202e\nc\t["\\u007f\\u009b"]\n',
  )
  expect(await ok('scan', 'db', '-k', 'raw')).toBe('\\x00\\xff\t\\x1b\\xc8\n')
  expect(await ok('get', 'db', 'c', '--json')).toBe(`{"key":"c","value":["\\u007f\\u009b"],"expiresAt":${LATER}}\n`)
  expect([...(await run('get', 'db', '00ff', '--hex', '--raw', '-k', 'raw')).bytes]).toEqual([27, 200])
  expect(await run('get', 'db', 'expired')).toMatchObject(failed(1, /no key "expired"/))
  expect((await run('stats', 'no\x1b[2J')).stderr).toContain('no\\x1b[2J')
})

test('scan takes ranges, in the encoding of the keyspace', async () => {
  const { ok, run } = await prepared()
  expect(await ok('scan', 'db', '--keys', '--reverse', '--lt', 'b', '--limit', '1')).toBe('a\n')
  expect(await ok('scan', 'db', '-k', 'hits', '--prefix', '["page"]')).toBe('["page",1]\t4\n["page",2]\t2\n')
  expect(await ok('scan', 'db', '-k', 'hits', '--keys', '--gte', '1', '--lte', '"1"')).toBe('1\n"1"\n')
  expect(await run('get', 'db', '-k', 'hits', '["page",')).toMatchObject(failed(2, /not a tuple key/))
  expect(await run('scan', 'db', '-k', 'hit')).toMatchObject(failed(2, /Did you mean "hits"/))
  expect(await run('scan', 'db', '--limit', '1.5')).toMatchObject(failed(2, /whole number/))
})

test('looking changes nothing, and works without the custom operator', async () => {
  const { ok, path } = await prepared()
  const before = stateOf(path('db'))
  expect(await ok('get', 'db', 'k', '-k', 'own')).toBe('base\tthen merge ["more"]\n')
  expect(await ok('scan', 'db', '-k', 'own', '--keys')).toBe('k\n')
  expect(await ok('stats', 'db')).toMatch(/own +utf8 +structured +join/)
  expect(JSON.parse(await ok('stats', 'db', '--json')).levels).toMatchObject([{ tables: 1, entries: 3 }])
  expect(JSON.parse(await ok('verify', 'db', '--json'))).toEqual({ ok: true, problems: [] })
  for (const command of ['dump', 'backup', 'export', 'repair']) await ok(command, 'db', command)
  expect(stateOf(path('db'))).toEqual(before)
})

test('compact gives back space, and keeps the operands of a custom operator', async () => {
  const { ok, using } = await prepared()
  await using('db', OPTIONS, async (db) => {
    for (let i = 0; i < 500; i++) await db.put('a', i)
  })
  const { bytesBefore, bytesAfter } = JSON.parse(await ok('compact', 'db', '--json'))
  expect(bytesAfter).toBeLessThan(bytesBefore)
  expect(await using('db', OPTIONS, (db) => Promise.all([db.get('a'), db.keyspace('own').get('k')]))).toEqual([
    499,
    'base+more',
  ])
})

test('backup and restore copy everything, and replace nothing', async () => {
  const { ok, run, pipe, path } = await prepared()
  await ok('backup', 'db', 'archive')
  const archive = readFileSync(path('archive'))
  expect(await run('backup', 'db', 'archive')).toMatchObject(failed(3, /exists already/))
  expect(readFileSync(path('archive'))).toEqual(archive)
  expect(await pipe(archive.subarray(0, -9), 'restore', 'copy')).toMatchObject({ code: 3 })
  await ok('restore', 'copy', 'archive')
  expect(await ok('dump', 'copy')).toBe(await ok('dump', 'db'))
  expect(await run('restore', 'copy', 'archive')).toMatchObject(failed(3, /exists/))
})

test('verify names damage, dump leaves no part of a file, and repair saves the rest', async () => {
  const { ok, run, path } = await prepared()
  const [table] = filesEnding(path('db'), '.sst')
  const bytes = readFileSync(table)
  writeFileSync(table, bytes.with(5, bytes[5] ^ 1))
  expect(await run('verify', 'db')).toMatchObject({ code: 1, stdout: expect.stringMatching(/\d+\.sst is damaged/) })
  expect(await run('dump', 'db', 'out')).toMatchObject(failed(3, /damaged/))
  expect(existsSync(path('out'))).toBe(false)
  const repaired = await run('repair', 'db', 'saved', '--json')
  expect([repaired.code, JSON.parse(repaired.stdout).ok]).toEqual([1, false])
  expect(await ok('scan', 'saved', '--keys')).toBe('c\n')
})

test('import leaves nothing after a wrong encoding, and by default makes what VarveLevel opens', async () => {
  const { ok, run, path, entries, using } = workplace()
  const { directory } = await makeLevelDB((level) => level.put('k', 'text'))
  expect(await run('import', 'db', directory, '--value-encoding', 'json')).toMatchObject(
    failed(3, /'utf8'.*--value-encoding/),
  )
  expect(existsSync(path('db'))).toBe(false)
  await ok('import', 'db', directory)
  const bytes = { keyEncoding: 'bytes', valueEncoding: 'bytes' }
  expect(await entries('db', bytes)).toEqual([['k', 'text'].map((text) => new TextEncoder().encode(text))])
  expect(await ok('get', 'db', 'k')).toBe('text\n')
  expect(await run('import', 'db', directory, '-k', 'new', '--value-encoding', 'json')).toMatchObject({ code: 3 })
  expect((await using('db', bytes, (db) => db.stats())).keyspaces).toEqual([])
  expect(await run('import', 'db', directory, '--value-encoding', 'utf8')).toMatchObject(
    failed(3, /"bytes", not "utf8"/),
  )
})

test('export writes tables that import reads', async () => {
  const { ok, run, path, entries } = await prepared()
  await ok('export', 'db', 'tables', '-k', 'hits', '--prefix', '["page"]')
  expect(readdirSync(path('tables'))).toEqual(['000001.sst'])
  expect(await run('export', 'db', 'tables')).toMatchObject(failed(3, /not empty/))
  await ok('import', 'copy', 'tables', '--key-encoding', 'tuple', '--value-encoding', 'structured')
  expect(await entries('copy', { keyEncoding: 'tuple' })).toEqual([
    [['page', 1], 4],
    [['page', 2], 2],
  ])
})
