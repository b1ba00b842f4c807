import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { expect, onTestFinished, test, vi } from 'vitest'
import { VarveLevel } from '../../../src/addons/level/index.ts'
import { Engine } from '../../../src/engine/engine.ts'
import { memoryStorage, open } from '../../../src/index.ts'
import { tempDirectory } from '../../support/temp.js'
import { levelAt } from './support.js'

const filesIn = (directory) => readdirSync(directory).map((name) => [name, readFileSync(join(directory, name))])
const failureOf = (call) => call.then(expect.unreachable, (error) => error)
const numbered = (count, value) =>
  Array.from({ length: count }, (_, i) => ({ type: 'put', key: `${i}`.padStart(4, '0'), value }))

function spyOn(...target) {
  const spy = vi.spyOn(...target)
  onTestFinished(() => spy.mockRestore())
  return spy
}

async function levelDbDirectory() {
  const directory = tempDirectory()
  const classic = new ClassicLevel(directory)
  await classic.put('a', '1')
  await classic.close()
  return directory
}

test.each([true, false])('a LevelDB directory is refused untouched (createIfMissing: %s)', async (createIfMissing) => {
  const directory = await levelDbDirectory()
  const before = filesIn(directory)
  const error = await failureOf(levelAt(directory, { createIfMissing }).open())
  expect(error.code).toBe('LEVEL_DATABASE_NOT_OPEN')
  expect(error.cause.message).toMatch(/holds a LevelDB .*importLevelDB/)
  expect(filesIn(directory)).toEqual(before)
})

test('a caller that never calls open() is told why it failed, too', async () => {
  const logged = spyOn(console, 'error').mockImplementation(() => {})
  const db = levelAt(await levelDbDirectory())
  expect((await failureOf(db.get('a'))).message).toContain('importLevelDB')
  expect(logged.mock.calls.join()).toContain('importLevelDB')
})

test("failures carry Level's codes", async () => {
  const directory = tempDirectory()
  const db = levelAt(directory)
  await db.batch(numbered(100, 'value'))
  expect((await failureOf(levelAt(directory).open())).cause.code).toBe('LEVEL_LOCKED')
  expect((await failureOf(db.put('k'.repeat(70_000), 'value'))).code).toBe('LEVEL_INVALID_KEY')
  await db.compactRange('0', '9')
  await db.close()

  const [name, table] = filesIn(directory).find(([name]) => name.endsWith('.sst'))
  table[20] ^= 1
  writeFileSync(join(directory, name), table)
  await db.open({ readOnly: true })
  expect((await failureOf(db.put('a', 'b'))).code).toBe('LEVEL_READONLY')
  for (const read of [() => db.get('0000'), () => db.getMany(['0000']), () => db.values().all()]) {
    expect(await failureOf(read())).toMatchObject({ code: 'LEVEL_CORRUPTION', cause: { code: 'VARVE_CORRUPT' } })
  }
  expect(() => db.getSync('0000')).toThrow(expect.objectContaining({ code: 'LEVEL_CORRUPTION' }))
})

test('`sync` makes each kind of write strict', async () => {
  const write = spyOn(Engine.prototype, 'write')
  const db = levelAt()
  await db.open()
  for (const sync of [true, false]) {
    write.mockClear()
    await db.put('a', '1', { sync })
    await db.del('a', { sync })
    await db.batch(numbered(2, '1'), { sync })
    await db.batch().put('a', '1').write({ sync })
    await db.sublevel('sub').put('a', '1', { sync })
    expect(write.mock.calls.map(([, durability]) => durability)).toEqual(Array(5).fill(sync ? 'strict' : 'relaxed'))
  }
})

test("classic-level's other options are tolerated", async () => {
  const tuning = { cacheSize: 1, writeBufferSize: 1, blockSize: 1, maxOpenFiles: 1, multithreading: true }
  const db = levelAt(memoryStorage(), { ...tuning, compression: false })
  await db.put('a', '1')
  expect(await db.get('a', { fillCache: false })).toBe('1')
  expect(await db.iterator({ highWaterMarkBytes: 1, fillCache: true }).all()).toEqual([['a', '1']])
})

test.each([100, 5000])(
  'approximateSize follows the range, and compactRange frees it (%i-byte values)',
  async (bytes) => {
    const db = levelAt(tempDirectory(), { compression: false, valueLogThreshold: 1000 })
    await db.batch(numbered(2000, 'v'.repeat(bytes)))
    await db.compactRange('0', '9')
    const whole = await db.approximateSize('0', '9')
    expect(whole / (2000 * bytes)).toBeCloseTo(1.1, 0)
    expect((await db.approximateSize('0500', '1500')) / whole).toBeCloseTo(0.5, 0.5)
    expect([await db.approximateSize('a', 'z'), await db.approximateSize('9', '0')]).toEqual([0, 0])
    await db.clear({ gte: '0200' })
    await db.compactRange('0', '9')
    expect((await db.approximateSize('0', '9')) / whole).toBeCloseTo(0.1, 1)
    expect(await db.keys().all()).toHaveLength(200)
  },
)

test('open() with byte encodings reads the same database, and destroy removes it', async () => {
  const directory = tempDirectory()
  const level = levelAt(directory)
  await level.put('a', 'é')
  await level.close()
  const db = await open(directory, { keyEncoding: 'bytes', valueEncoding: 'bytes' })
  expect(await db.entries().toArray()).toEqual([[Uint8Array.of(97), Uint8Array.of(0xc3, 0xa9)]])
  await db.close()
  await VarveLevel.destroy(directory)
  expect((await failureOf(level.open({ createIfMissing: false }))).cause.message).toContain('does not exist')
})
