import { platform } from '#platform'
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { allCodecs } from '../../api/codec/stored-keyspaces.ts'
import { internalsOf } from '../../api/internals.ts'
import type { Database } from '../../api/types.ts'
import { unknownName, wrong } from '../../base/checks.ts'
import { markNotReactive } from '../../base/handle.ts'
import type { PinnedFiles } from '../../engine/contract/store.ts'
import { pinAllWrites, type ToolContext, toolContextOf } from '../../tools/tool-context.ts'
import { findDictionary, findTable, listBlocks, openBlock } from './blocks.ts'
import type { CodecsById } from './decode.ts'
import { liveEntries } from './live-entries.ts'
import { describeTree } from './tree.ts'
import type { Inspector } from './types.ts'
import { findVersions } from './versions.ts'

/** Looks inside an open database: its tables, their blocks, and the versions of a key. */
export function inspect(db: Pick<Database, 'stats'>): Inspector {
  const { store, context } = internalsOf(db)

  async function withFiles<T>(look: (files: PinnedFiles, codecs: CodecsById) => T | Promise<T>): Promise<T> {
    const files = await store.pinFiles()
    try {
      return await look(files, allCodecs(files.manifest.keyspaces, context.codecs.values()))
    } finally {
      files.release()
    }
  }

  const reading = (files: PinnedFiles): Promise<ToolContext> => toolContextOf(files, platform.runtime)

  async function spaceNamed(name: unknown = ''): Promise<KeyspaceCodec> {
    if (typeof name !== 'string') throw wrong('A keyspace name', 'a string', name)
    const codecs = [...allCodecs(await store.keyspaces(), context.codecs.values()).values()]
    const codec = codecs.find((candidate) => candidate.name === name)
    if (!codec) throw unknownName('keyspace', name, codecs.map((known) => known.name).filter(Boolean))
    return codec
  }

  async function* entries(...[range, keyspace]: Parameters<Inspector['entries']>) {
    yield* liveEntries(store, await spaceNamed(keyspace), range)
  }

  return {
    keyspaces: async () => (await store.keyspaces()).map((record) => ({ ...record })).sort((a, b) => a.id - b.id),
    tree: () => withFiles((files, codecs) => describeTree(files.manifest.version, codecs)),
    blocks: (table) =>
      withFiles(async (files, codecs) =>
        listBlocks(await reading(files), findTable(files.manifest.version, table), codecs),
      ),
    block: (table, index) =>
      withFiles(async (files, codecs) =>
        openBlock(await reading(files), findTable(files.manifest.version, table), index, codecs),
      ),
    dictionary: (table) =>
      withFiles(async (files) => findDictionary(await reading(files), findTable(files.manifest.version, table))),
    async versions(key, keyspace) {
      const codec = await spaceNamed(keyspace)
      const storedKey = codec.storedKey(key)
      const unflushed = await store.unflushedVersions(storedKey)
      const files = await pinAllWrites(store)
      try {
        return await findVersions(await reading(files), files, codec, storedKey, unflushed)
      } finally {
        files.release()
      }
    },
    entries: (range, keyspace) => markNotReactive(entries(range, keyspace)),
  }
}
