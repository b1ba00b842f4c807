// The branches for Windows and macOS, on stand-ins. No real machine of either kind runs these.
import './stand-ins.js'
import * as fs from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest'
import { destroy, open } from '../../../src/index.ts'
import { fileStorage } from '../../../src/storage/file/storage.ts'
import { noise } from '../../support/random.js'
import { hasRelease, writeRelease } from '../../support/release.js'
import { makeDirectory, removeDirectory, tempDirectory } from '../../support/temp.js'
import { CREATE, conformance, holds, using } from '../conformance.js'
import { standIn } from './stand-ins.js'
import { entriesOf, filesIn, fill, locked, lockFilesIn, markAsFormat1, READ_ONLY } from './support.js'

const ENTRIES = [['a', 1]]
const canRun = process.platform === 'linux'
const folder = makeDirectory()
const withRelease = canRun && hasRelease()
let release
beforeAll(async () => {
  if (withRelease) release = await import(await writeRelease(folder))
})
afterAll(() => removeDirectory(folder))

async function expectExclusion(first, second, path) {
  for (const options of [{}, READ_ONLY]) {
    const db = await first(await markAsFormat1(path), options)
    await expect(second(path)).rejects.toMatchObject(locked(path))
    await db.close()
  }
}

describe.runIf(canRun).each(['win32', 'darwin'])('on a stand-in for %s', (platform) => {
  let system
  beforeEach(() => {
    system = standIn(platform)
  })

  for (const [name, check] of Object.entries(conformance)) {
    test(name, () => check(fileStorage(join(tempDirectory(), 'nested', 'data'))))
  }

  test('a database is written, compacted, handed over without waiting, and destroyed', async () => {
    const path = await fill(tempDirectory(), ENTRIES)
    const db = await open(path, { workers: 0 })
    await expect(open(path)).rejects.toMatchObject(locked(`this process (${process.pid})`))
    await db.put('a', 2, { durability: 'strict' })
    await db.compact()
    db.close()
    expect(await entriesOf(path)).toEqual([['a', 2]])
    await destroy(path)
    expect(fs.existsSync(path)).toBe(false)
  })

  test('readers share, and a writer is out until the last has left', async () => {
    const path = await fill(tempDirectory(), ENTRIES)
    const readers = [await open(path, READ_ONLY), await open(path, READ_ONLY)]
    for (const reader of readers) {
      await expect(open(path)).rejects.toMatchObject(locked('for reading'))
      expect(await reader.get('a')).toBe(1)
      await reader.close()
    }
    expect(await entriesOf(path)).toEqual(ENTRIES)
  })

  test("a dead holder's lock file is removed", async () => {
    const path = tempDirectory()
    const [name] = await using(fileStorage(path), CREATE, () => lockFilesIn(path))
    fs.writeFileSync(join(path, name), '')
    await using(fileStorage(path), CREATE, () => expect(lockFilesIn(path)).not.toContain(name))
  })

  test('a holder on another machine is respected while it renews its lease, and named', async () => {
    const path = tempDirectory()
    system.host = 'office-pc'
    const [name] = await using(fileStorage(path), CREATE, () => lockFilesIn(path))
    system.host = 'laptop'
    fs.writeFileSync(join(path, name), '')
    const renewals = setInterval(() => fs.utimesSync(join(path, name), new Date(), new Date()), 20)
    await expect(open(path).finally(() => clearInterval(renewals))).rejects.toMatchObject(locked('on office-pc'))
  })

  test('an idle holder renews its lease', async () => {
    const path = tempDirectory()
    await using(fileStorage(path), CREATE, async () => {
      const file = join(path, lockFilesIn(path)[0])
      fs.utimesSync(file, 0, 0)
      await vi.waitFor(() => expect(fs.statSync(file).mtimeMs).toBeGreaterThan(0), 10_000)
    })
  })

  // Windows does not rename a directory that holds an open file.
  const ways = platform === 'win32' ? ['retargeted link'] : ['retargeted link', 'rename']
  test.each(ways)('a handle stops after a %s, and leaves the new database alone', async (way) => {
    const top = tempDirectory()
    const [ours, theirs] = [await fill(join(top, 'ours'), ENTRIES), await fill(join(top, 'theirs'), [['a', 2]])]
    const files = filesIn(theirs)
    const path = join(top, 'link')
    fs.symlinkSync(ours, path)
    const db = await open(path, { workers: 0 })
    db.on('error', () => {})
    fs.renameSync(way === 'rename' ? ours : path, join(top, 'moved'))
    if (way === 'rename') fs.renameSync(theirs, ours)
    else fs.symlinkSync(theirs, path)
    for (const call of [() => db.get('a'), () => db.put('a', 3)]) {
      await expect(call()).rejects.toMatchObject(locked('was moved, deleted or replaced'))
    }
    await Promise.allSettled([db.close()])
    expect(filesIn(path)).toEqual(files)
    expect(lockFilesIn(path)).toEqual([])
  })

  test.runIf(withRelease)('the first release and this one lock each other out', async () => {
    const path = await fill(tempDirectory(), ENTRIES)
    await expectExclusion(open, release.open, path)
    await expectExclusion(release.open, open, path)
  })
})

describe.runIf(canRun)('on a stand-in for Windows', () => {
  test.runIf(withRelease)('the lock holds between versions of Node that disagree on `dev`', async () => {
    const path = await fill(tempDirectory(), ENTRIES)
    const system = standIn('win32')
    const inNode = (statGivesNoDev, openThere) => (location, options) => {
      system.statGivesNoDev = statGivesNoDev
      return openThere(location, options)
    }
    for (const noDev of [true, false]) {
      for (const [first, second] of [
        [open, open],
        [open, release.open],
        [release.open, open],
      ]) {
        await expectExclusion(inNode(noDev, first), inNode(!noDev, second), path)
      }
    }
  })

  test('a file is replaced though it is being read, and though a scanner holds it', async () => {
    const system = standIn('win32')
    await using(fileStorage(tempDirectory()), CREATE, async (volume) => {
      await volume.replace('VARVE', noise(4))
      await volume.read('VARVE', 0, 4)
      system.busyRenames = 3
      await volume.replace('VARVE', noise(5))
      await holds(volume, { VARVE: noise(5) })
    })
  })
})

test.runIf(canRun)('free space is counted in `frsize`, as on virtiofs, or else in `bsize`', async () => {
  const system = standIn('linux')
  await using(fileStorage(tempDirectory()), CREATE, (volume) => {
    system.statfs = { bsize: 2 ** 20, frsize: 4096, blocks: 100, bfree: 10, bavail: 10 }
    expect(volume.freeBytes()).toBe(10 * 4096)
    system.statfs = { bsize: 8192, blocks: 100, bfree: 10, bavail: 10 }
    expect(volume.freeBytes()).toBe(10 * 8192)
  })
})
