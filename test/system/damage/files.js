// A database's files as a Map from name to bytes, and ways to move them between places.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { memoryStorage } from '../../../src/index.ts'

/** A storage in memory that starts with `files`. It notes every change, and the longest read that it was asked for. */
export async function watchedStorage(files = new Map()) {
  const inner = memoryStorage()
  let volume = await inner.open({ create: true, readOnly: false })
  for (const [name, bytes] of files) await volume.replace(name, bytes)
  await volume.close()
  const storage = {
    location: 'memory',
    changes: [],
    longestReadBytes: 0,
    beforeChange: async () => {},
    async open(access) {
      volume = await inner.open(access)
      return watch(volume, storage)
    },
    /** Only while a database is open on it. */
    copyOpen: () => copyVolume(volume),
    async copy() {
      const reopened = await inner.open({ create: false, readOnly: true })
      return copyVolume(reopened).finally(() => reopened.close())
    },
  }
  return storage
}

function watch(volume, storage) {
  const watched = { ...volume }
  for (const method of ['create', 'replace', 'remove']) {
    watched[method] = async (name, bytes) => {
      await storage.beforeChange(method, name)
      storage.changes.push(`${method} ${name}`)
      return volume[method](name, bytes)
    }
  }
  for (const method of ['read', 'readSync']) {
    watched[method] = (name, offset, wanted) => {
      storage.longestReadBytes = Math.max(storage.longestReadBytes, wanted.length ?? wanted)
      return volume[method](name, offset, wanted)
    }
  }
  return watched
}

async function copyVolume(volume) {
  const listed = await volume.list()
  return new Map(await Promise.all(listed.map(async ({ name, bytes }) => [name, await volume.read(name, 0, bytes)])))
}

/** A copy of `files` in which `name` holds `bytes`, or is missing where those are undefined. */
export function withFile(files, name, bytes) {
  const changed = new Map(files).set(name, bytes)
  if (!bytes) changed.delete(name)
  return changed
}

export const namesOf = (files, kind) => [...files.keys()].filter((name) => name.endsWith(`.${kind}`)).sort()

export function writeFiles(directory, files) {
  for (const [name, bytes] of files) writeFileSync(join(directory, name), bytes)
  return directory
}

export function readFiles(directory) {
  const names = readdirSync(directory, { withFileTypes: true }).filter((entry) => entry.isFile())
  return new Map(names.map(({ name }) => [name, new Uint8Array(readFileSync(join(directory, name)))]))
}
