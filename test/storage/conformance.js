// What every Storage must do. Each check takes a storage whose place does not exist yet.

import { failsWith, same, sameBytes } from '../support/assert.js'
import { noise, randomFrom } from '../support/random.js'

export const CREATE = { create: true, readOnly: false }
export const EXISTING = { create: false, readOnly: false }
export const READ_ONLY = { create: false, readOnly: true }
export const LOG = '000001.wal'
export const TABLE = '000002.sst'
const PAGE = 32 * 1024

export async function using(storage, access, work) {
  const volume = await storage.open(access)
  try {
    return await work(volume)
  } finally {
    await volume.close()
  }
}

export async function writeFile(volume, name, bytes) {
  const writer = await volume.create(name)
  await writer.append(bytes)
  await writer.sync()
  await writer.close()
}

/** The volume holds exactly these files, with exactly these contents. */
export async function holds(volume, files) {
  const listed = (await volume.list()).map(({ name, bytes }) => [name, bytes])
  const expected = Object.entries(files).map(([name, bytes]) => [name, bytes.length])
  same(listed.sort(), expected.sort(), 'files')
  for (const [name, bytes] of Object.entries(files)) sameBytes(await volume.read(name, 0, bytes.length), bytes, name)
}

const keeps = (storage, files) => using(storage, EXISTING, (volume) => holds(volume, files))

export const conformance = {
  async 'an absent place is not found, and stays absent'(storage) {
    for (const access of [EXISTING, READ_ONLY, EXISTING]) await failsWith('NOT_FOUND', () => storage.open(access))
    await using(storage, CREATE, (volume) => holds(volume, {}))
    await keeps(storage, {})
  },

  async 'appends of any size read back from any offset, before and after a reopen'(storage) {
    const random = randomFrom(7)
    const sizes = [0, 1, PAGE - 2, 1, PAGE, 5, 3 * PAGE, PAGE - 5, PAGE + 1, 0]
    for (let i = 0; i < 40; i++) sizes.push(random(i % 8 === 0 ? 100_000 : 3000))
    const bytes = noise(sizes.reduce((sum, size) => sum + size))
    const readSome = async (volume, fileLength) => {
      const offset = random(fileLength + 1)
      const expected = bytes.subarray(offset, offset + random(Math.min(fileLength - offset, 3 * PAGE) + 1))
      sameBytes(await volume.read(LOG, offset, expected.length), expected)
      if (!volume.readSync) return
      const padded = new Uint8Array(expected.length + 2)
      volume.readSync(LOG, offset, padded.subarray(1, -1))
      sameBytes(padded, [0, ...expected, 0])
    }
    await using(storage, CREATE, async (volume) => {
      const writer = await volume.create(LOG)
      const ways = ['append', 'append', 'appendSync', 'appendDurably'].filter((way) => writer[way])
      let length = 0
      for (const size of sizes) {
        await writer[ways[random(ways.length)]](bytes.subarray(length, length + size))
        length += size
        await readSome(volume, length)
      }
      await holds(volume, { [LOG]: bytes })
      await writer.close()
    })
    await using(storage, READ_ONLY, async (volume) => {
      await holds(volume, { [LOG]: bytes })
      await Promise.all(Array.from({ length: 30 }, () => readSome(volume, bytes.length)))
    })
  },

  async 'a file whose writer was never synced or closed keeps its appends'(storage) {
    const bytes = noise(40_000)
    await using(storage, CREATE, async (volume) => {
      const writer = await volume.create(LOG)
      for (let at = 0; at < bytes.length; at += 500) await writer.append(bytes.subarray(at, at + 500))
      await volume.create(TABLE)
    })
    for (const access of [READ_ONLY, EXISTING, EXISTING]) {
      await using(storage, access, async (volume) => {
        await volume.syncFile(LOG)
        await volume.syncNames()
        await holds(volume, { [LOG]: bytes, [TABLE]: [] })
      })
    }
  },

  async 'buffers are shared in neither direction'(storage) {
    await using(storage, CREATE, async (volume) => {
      const reused = noise(100)
      const writer = await volume.create(LOG)
      await writer.append(reused)
      await volume.replace('VARVE', reused)
      reused.fill(0)
      for (const name of [LOG, 'VARVE']) {
        const result = await volume.read(name, 10, 20)
        same([result.constructor.name, result.buffer.byteLength], ['Uint8Array', 20])
        result.fill(0)
      }
      await holds(volume, { [LOG]: noise(100), VARVE: noise(100) })
    })
  },

  async 'an absent or shorter file is corrupt, by name, whatever length is asked for'(storage) {
    await using(storage, CREATE, async (volume) => {
      await writeFile(volume, TABLE, noise(10))
      await failsWith('CORRUPT', () => volume.read(LOG, 0, 1), LOG)
      for (const range of ['0 11', '10 1', '500 1', `0 ${2 ** 45}`]) {
        await failsWith('CORRUPT', () => volume.read(TABLE, ...range.split(' ').map(Number)), TABLE)
      }
      if (!volume.readSync) return
      await failsWith('CORRUPT', () => volume.readSync(LOG, 0, new Uint8Array(1)), LOG)
      await failsWith('CORRUPT', () => volume.readSync(TABLE, 5, new Uint8Array(6)), TABLE)
    })
  },

  async 'create never overwrites'(storage) {
    await using(storage, CREATE, async (volume) => {
      await writeFile(volume, TABLE, noise(10))
      await failsWith('IO', () => volume.create(TABLE), TABLE)
    })
    await keeps(storage, { [TABLE]: noise(10) })
  },

  async 'replace sets longer, shorter and empty contents'(storage) {
    for (const length of [20, 2 * PAGE + 7, 3, 0, 9]) {
      await using(storage, CREATE, async (volume) => {
        for (const seed of [1, 2]) {
          await volume.replace('VARVE', noise(length, seed))
          await holds(volume, { VARVE: noise(length, seed) })
        }
      })
      await keeps(storage, { VARVE: noise(length, 2) })
    }
  },

  async 'truncate cuts back, and appends go on from there'(storage) {
    let expected = noise(3 * PAGE + 100)
    await using(storage, CREATE, async (volume) => {
      const writer = await volume.create(LOG)
      await writer.append(expected)
      for (const length of [expected.length, 3 * PAGE + 50, 2 * PAGE, PAGE - 10, 0]) {
        await writer.truncate(length)
        await writer.append(noise(30, length))
        expected = Uint8Array.from([...expected.subarray(0, length), ...noise(30, length)])
        await holds(volume, { [LOG]: expected })
      }
    })
    await keeps(storage, { [LOG]: expected })
  },

  async 'remove takes one file and frees its name, and an absent file is no error'(storage) {
    await using(storage, CREATE, async (volume) => {
      await volume.replace('VARVE', noise(5))
      await writeFile(volume, 'VARVE.reserve', noise(2 * PAGE))
      await writeFile(volume, TABLE, noise(6))
      await volume.read('VARVE.reserve', 0, 10)
      for (const name of ['VARVE.reserve', 'VARVE.reserve', 'VARVE', LOG]) await volume.remove(name)
      await failsWith('CORRUPT', () => volume.read('VARVE.reserve', 0, 10))
      await writeFile(volume, 'VARVE.reserve', noise(7, 2))
      await holds(volume, { [TABLE]: noise(6), 'VARVE.reserve': noise(7, 2) })
    })
    await keeps(storage, { [TABLE]: noise(6), 'VARVE.reserve': noise(7, 2) })
  },

  async 'several files are written at once'(storage) {
    const files = Object.fromEntries([1, 2, 3, 4, 5, 6].map((id) => [`00000${id}.vlog`, noise(id * 20_000, id)]))
    await using(storage, CREATE, (volume) =>
      Promise.all(Object.entries(files).map(([name, bytes]) => writeFile(volume, name, bytes))),
    )
    await keeps(storage, files)
  },

  async 'of several openers exactly one gets the lock'(storage) {
    const outcomes = await Promise.allSettled([1, 2, 3].map(() => storage.open(CREATE)))
    same(outcomes.map(({ reason }) => reason?.code ?? 'open').sort(), ['VARVE_LOCKED', 'VARVE_LOCKED', 'open'])
    await failsWith('LOCKED', () => storage.open(READ_ONLY))
    const { value: volume } = outcomes.find(({ value }) => value)
    await writeFile(volume, TABLE, noise(3))
    await volume.close()
    await keeps(storage, { [TABLE]: noise(3) })
  },

  async 'a hundred opens in a row are never locked out'(storage) {
    await using(storage, CREATE, (volume) => volume.replace('VARVE', noise(1)))
    for (let i = 0; i < 100; i++) await keeps(storage, { VARVE: noise(1) })
  },

  async 'a closed volume refuses calls, and closing it again leaves the next owner its lock'(storage) {
    const old = await storage.open(CREATE)
    const writer = await old.create(LOG)
    await writer.append(noise(4))
    await old.close()
    await using(storage, EXISTING, async (volume) => {
      await old.close(true)
      await failsWith('LOCKED', () => storage.open(EXISTING))
      await failsWith('CLOSED', () => writer.append(noise(1)))
      await failsWith('CLOSED', () => old.read(LOG, 0, 1))
      await failsWith('CLOSED', () => old.create(TABLE))
      await failsWith('CLOSED', () => old.remove(LOG))
      await holds(volume, { [LOG]: noise(4) })
    })
  },

  async 'a read-only volume refuses every change'(storage) {
    await using(storage, CREATE, (volume) => writeFile(volume, TABLE, noise(4)))
    await using(storage, READ_ONLY, async (volume) => {
      await failsWith('READ_ONLY', () => volume.create(LOG))
      await failsWith('READ_ONLY', () => volume.replace('VARVE', noise(1)))
      await failsWith('READ_ONLY', () => volume.remove(TABLE))
    })
    await keeps(storage, { [TABLE]: noise(4) })
  },

  async 'removeIfEmpty removes the place only once it holds no file'(storage) {
    let volume = await storage.open(CREATE)
    await volume.replace('VARVE', noise(4))
    await volume.close(true)
    volume = await storage.open(EXISTING)
    await holds(volume, { VARVE: noise(4) })
    await volume.remove('VARVE')
    await volume.close(true)
    await failsWith('NOT_FOUND', () => storage.open(EXISTING))
  },
}
