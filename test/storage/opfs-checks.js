// What is particular to OPFS. Each check runs in a worker, and takes an unused directory name.
import { opfsStorage } from '../../src/addons/opfs/index.ts'
import { openHandle, overwrite } from '../../src/storage/opfs/handle.ts'
import { JOURNAL_PREFIX, writeJournal } from '../../src/storage/opfs/journal.ts'
import { failsWith, same } from '../support/assert.js'
import { noise } from '../support/random.js'
import { CREATE, EXISTING, holds, READ_ONLY, using } from './conformance.js'

async function withCurrentFile(name) {
  const storage = opfsStorage(name)
  await using(storage, CREATE, (volume) => volume.replace('VARVE', noise(20)))
  return { storage, folder: await (await navigator.storage.getDirectory()).getDirectoryHandle(name) }
}

async function edit(folder, name, change) {
  const handle = await openHandle(folder, name, true)
  change(handle)
  handle.close()
}

export const opfsChecks = {
  async 'a crash while the current file is overwritten leaves the new current file'(name) {
    const { storage, folder } = await withCurrentFile(name)
    await writeJournal(folder, 'VARVE', noise(30, 2))
    await edit(folder, 'VARVE', (handle) => handle.truncate(7))
    for (const access of [READ_ONLY, EXISTING]) {
      await using(storage, access, (volume) => holds(volume, { VARVE: noise(30, 2) }))
    }
    await using(storage, EXISTING, (volume) => volume.replace('VARVE', noise(5, 3)))
    await using(storage, EXISTING, (volume) => holds(volume, { VARVE: noise(5, 3) }))
    same(await Array.fromAsync(folder.keys()), ['VARVE'])
  },

  async 'a crash while the journal is written leaves the old current file'(name) {
    const { storage, folder } = await withCurrentFile(name)
    for (const length of [0, 31, 32, 61]) {
      await writeJournal(folder, 'VARVE', noise(30, 2))
      await edit(folder, `${JOURNAL_PREFIX}VARVE`, (handle) => handle.truncate(length))
      await using(storage, EXISTING, (volume) => holds(volume, { VARVE: noise(20) }))
    }
  },

  async 'a file that someone else holds open is listed and left alone'(name) {
    const { storage, folder } = await withCurrentFile(name)
    const theirs = await openHandle(folder, 'notes.txt', true)
    overwrite(theirs, noise(3))
    const volume = await storage.open(EXISTING)
    await volume.remove('VARVE')
    const names = (await volume.list()).map((file) => file.name)
    await volume.close(true)
    same([names, theirs.getSize()], [['notes.txt'], 3])
    theirs.close()
  },

  async 'a handle that outlives its owner is waited for'(name) {
    const { storage, folder } = await withCurrentFile(name)
    const lingering = await openHandle(folder, 'VARVE')
    setTimeout(() => lingering.close(), 50)
    await using(storage, EXISTING, (volume) => holds(volume, { VARVE: noise(20) }))
  },

  async 'a name that is not one directory is refused'(name) {
    for (const bad of ['', '..', 'a/b', 7, undefined]) await failsWith('INVALID_ARGUMENT', () => opfsStorage(bad))
    await (await navigator.storage.getDirectory()).getFileHandle(name, { create: true })
    await failsWith('INVALID_ARGUMENT', () => opfsStorage(name).open(CREATE), 'is a file')
  },
}
