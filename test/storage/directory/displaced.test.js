// A directory is renamed, deleted or replaced, or a link to it is retargeted, while a handle has it open.
import * as fs from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { open, repair, restore } from '../../../src/index.ts'
import { fileStorage } from '../../../src/storage/file/storage.ts'
import { noise } from '../../support/random.js'
import { tempDirectory } from '../../support/temp.js'
import { CREATE, LOG, TABLE } from '../conformance.js'
import { entriesOf, filesIn, fill, locked, lockFilesIn, READ_ONLY, STRICT } from './support.js'

const DISPLACED = locked('was moved, deleted or replaced')
const OURS = [['owner', 'old']]
const THEIRS = [['owner', 'new']]

/** Each leaves `path`, which goes through the link `current`, leading nowhere. */
const DISPLACEMENTS = {
  renamed: (top) => fs.renameSync(join(top, 'first/data'), join(top, 'moved')),
  deleted: (top) => fs.rmSync(join(top, 'first/data'), { recursive: true }),
  'under a renamed parent'(top) {
    fs.renameSync(join(top, 'first'), join(top, 'moved'))
    fs.mkdirSync(join(top, 'first'))
  },
  'behind a retargeted link'(top) {
    fs.mkdirSync(join(top, 'second'))
    fs.unlinkSync(join(top, 'current'))
    fs.symlinkSync(join(top, 'second'), join(top, 'current'), 'junction')
  },
}

function makePlace() {
  const top = tempDirectory()
  fs.mkdirSync(join(top, 'first'))
  fs.symlinkSync(join(top, 'first'), join(top, 'current'), 'junction')
  return { top, path: join(top, 'current/data') }
}

async function openQuietly(path, options) {
  const db = await open(path, { workers: 0, ...options })
  db.on('error', () => {})
  onTestFinished(() => Promise.allSettled([db.close()]))
  return db
}

async function archiveOf(entries) {
  const db = await openQuietly(await fill(tempDirectory(), entries))
  return new Uint8Array(await new Response(db.backup()).arrayBuffer())
}

describe.each(Object.entries(DISPLACEMENTS))('a directory %s', (_how, displace) => {
  test('its writer rejects every call, and leaves a restored database alone', async () => {
    const { top, path } = makePlace()
    const archive = await archiveOf(THEIRS)
    const db = await openQuietly(path)
    await db.put('owner', 'old', STRICT)
    displace(top)
    await restore(path, archive)
    const restored = filesIn(path)
    const calls = [
      () => db.put('late', 1),
      () => db.put('late', 2, STRICT),
      () => db.put('late', 3, { durability: 'buffered' }),
      () => db.get('owner'),
      () => db.flush(),
      () => db.compact(),
      () => db.verify(),
      () => new Response(db.backup()).arrayBuffer(),
    ]
    for (const call of calls) await expect((async () => call())()).rejects.toMatchObject(DISPLACED)
    await Promise.allSettled([db.close()])
    expect(filesIn(path)).toEqual(restored)
    expect(await entriesOf(path)).toEqual(THEIRS)
  })

  test('its reader does not read the database that took its place', async () => {
    const { top, path } = makePlace()
    const other = await fill(tempDirectory(), THEIRS)
    const db = await openQuietly(await fill(path, OURS), READ_ONLY)
    displace(top)
    fs.cpSync(other, path, { recursive: true })
    // Until the move is noticed, its own files still serve.
    expect(await db.get('owner').catch(({ code }) => code)).toBeOneOf(['old', 'VARVE_LOCKED'])
    await vi.waitFor(() => expect(db.get('owner')).rejects.toMatchObject(DISPLACED), 10_000)
  })

  test('no file call reaches the new directory, though the move is not noticed yet', async () => {
    const calls = [
      (volume) => volume.create(TABLE),
      (volume) => volume.replace('VARVE', noise(3)),
      (volume) => volume.remove(LOG),
      (volume) => volume.syncFile(LOG),
      (volume) => volume.list(),
      (volume) => volume.read(LOG, 0, 4),
    ]
    for (const call of calls) {
      const { top, path } = makePlace()
      const volume = await fileStorage(path).open(CREATE)
      displace(top)
      fs.mkdirSync(path)
      fs.writeFileSync(join(path, LOG), 'kept')
      await expect(call(volume)).rejects.toMatchObject(DISPLACED)
      await volume.close(true)
      expect(fs.readdirSync(path)).toEqual([LOG])
    }
  })

  test('a destroy does not remove the empty directory that took its place', async () => {
    const { top, path } = makePlace()
    const volume = await fileStorage(path).open(CREATE)
    displace(top)
    fs.mkdirSync(path)
    await volume.close(true)
    expect(fs.readdirSync(path)).toEqual([])
  })

  test.each(['restore', 'repair'])('a %s into it fails, and cleans up nothing of the new one', async (tool) => {
    const { top, path } = makePlace()
    const other = await fill(tempDirectory(), THEIRS)
    let isReplaced = false
    const onProgress = () => {
      if (isReplaced || !fs.existsSync(path)) return
      isReplaced = true
      displace(top)
      fs.cpSync(other, path, { recursive: true })
    }
    const copying =
      tool === 'restore'
        ? restore(path, await archiveOf(OURS), { onProgress })
        : repair(await fill(tempDirectory(), OURS), path, { onProgress })
    await expect(copying).rejects.toMatchObject(DISPLACED)
    expect(filesIn(path)).toEqual(filesIn(other))
  })
})

test('a renamed directory keeps every acknowledged write, and opens under its new name', async () => {
  const { top, path } = makePlace()
  const db = await openQuietly(path)
  let count = 0
  const putUntilRefused = async () => {
    for (; count < 1e6; count++) {
      await db.put('count', count + 1)
      if (count === 10) DISPLACEMENTS.renamed(top)
    }
  }
  await expect(putUntilRefused()).rejects.toThrow('was moved, deleted or replaced')
  await Promise.allSettled([db.close()])
  expect(lockFilesIn(join(top, 'moved'))).toEqual([])
  const [[, stored]] = await entriesOf(join(top, 'moved'))
  expect(stored).toBeGreaterThanOrEqual(count)
})

test('a backup under way fails with the cause, and not with damage', async () => {
  const { top, path } = makePlace()
  const db = await openQuietly(await fill(path, OURS))
  const stream = db.backup()
  DISPLACEMENTS.deleted(top)
  await expect(new Response(stream).arrayBuffer()).rejects.toMatchObject(DISPLACED)
})

test('a repair from a replaced directory reports no damage', async () => {
  const { top, path } = makePlace()
  await fill(path, OURS)
  const storage = fileStorage(path)
  const openAndDisplace = async (access) => {
    const volume = await storage.open(access)
    DISPLACEMENTS.renamed(top)
    fs.mkdirSync(path)
    return volume
  }
  await expect(repair({ ...storage, open: openAndDisplace }, join(top, 'copy'))).rejects.toMatchObject(DISPLACED)
})

test('a link that is retargeted to the same directory changes nothing', async () => {
  const { top, path } = makePlace()
  const db = await openQuietly(path)
  DISPLACEMENTS['behind a retargeted link'](top)
  fs.symlinkSync(join(top, 'first/data'), join(top, 'second/data'), 'junction')
  await db.put('owner', 'old')
  await db.flush()
  await db.close()
  expect(await entriesOf(path)).toEqual(OURS)
})

test('a writer whose directory is emptied stops, and leaves the files that come instead alone', async () => {
  const path = tempDirectory()
  const other = await fill(tempDirectory(), THEIRS)
  const db = await openQuietly(path)
  await db.put('owner', 'old')
  for (const name of fs.readdirSync(path)) fs.unlinkSync(join(path, name))
  fs.cpSync(other, path, { recursive: true })
  await expect(db.flush()).rejects.toMatchObject(locked('its lock file was removed'))
  await Promise.allSettled([db.close()])
  expect(filesIn(path)).toEqual(filesIn(other))
})
