import { platform } from '#platform'
import type { Space } from '../../api/codec/keyspace-codec.ts'
import { allSpaces } from '../../api/codec/stored-keyspaces.ts'
import { internalsOf } from '../../api/internals.ts'
import type { Database } from '../../api/types.ts'
import { unknownName, wrong } from '../../base/checks.ts'
import type { PinnedFiles } from '../../engine/contract/store.ts'
import { pinAllWrites, type Source, sourceOf } from '../../tools/source.ts'
import { findTable, listBlocks, openBlock } from './blocks.ts'
import type { Spaces } from './decode.ts'
import { liveEntries } from './live-entries.ts'
import { describeTree } from './tree.ts'
import type { Inspector } from './types.ts'
import { findVersions } from './versions.ts'

/** Looks inside an open database: its tables, their blocks, and the versions of a key. */
export function inspect(db: Pick<Database, 'stats'>): Inspector {
  const { store, scope } = internalsOf(db)

  async function withFiles<T>(look: (files: PinnedFiles, spaces: Spaces) => T | Promise<T>): Promise<T> {
    const files = await store.pinFiles()
    try {
      return await look(files, allSpaces(files.manifest.keyspaces, scope.spaces.values()))
    } finally {
      files.release()
    }
  }

  const reading = (files: PinnedFiles): Promise<Source> => sourceOf(files, platform.runtime)

  async function spaceNamed(name: unknown = ''): Promise<Space> {
    if (typeof name !== 'string') throw wrong('A keyspace name', 'a string', name)
    const spaces = [...allSpaces(await store.keyspaces(), scope.spaces.values()).values()]
    const space = spaces.find((candidate) => candidate.name === name)
    if (!space) throw unknownName('keyspace', name, spaces.map((known) => known.name).filter(Boolean))
    return space
  }

  return {
    keyspaces: async () => (await store.keyspaces()).map((record) => ({ ...record })).sort((a, b) => a.id - b.id),
    tree: () => withFiles((files, spaces) => describeTree(files.manifest.version, spaces)),
    blocks: (table) =>
      withFiles(async (files, spaces) =>
        listBlocks(await reading(files), findTable(files.manifest.version, table), spaces),
      ),
    block: (table, index) =>
      withFiles(async (files, spaces) =>
        openBlock(await reading(files), findTable(files.manifest.version, table), index, spaces),
      ),
    async versions(key, keyspace) {
      const space = await spaceNamed(keyspace)
      const storedKey = space.storedKey(key)
      const unflushed = await store.unflushedVersions(storedKey)
      const files = await pinAllWrites(store)
      try {
        return await findVersions(await reading(files), files, space, storedKey, unflushed)
      } finally {
        files.release()
      }
    },
    async *entries(range, keyspace) {
      yield* liveEntries(store, await spaceNamed(keyspace), range)
    },
  }
}
