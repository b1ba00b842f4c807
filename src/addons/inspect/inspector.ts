import { platform } from '#platform'
import type { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { allCodecs } from '../../api/codec/stored-keyspaces.ts'
import { internalsOf } from '../../api/internals.ts'
import type { Database } from '../../api/types.ts'
import { unknownName, wrong } from '../../base/checks.ts'
import { markNotReactive } from '../../base/handle.ts'
import type { PinnedFiles } from '../../engine/contract/store.ts'
import type { Definition } from '../../query/indexes/declaration.ts'
import type { FileInfo } from '../../storage/storage.ts'
import { openTable } from '../../tools/table-file.ts'
import { pinAllWrites, type ToolContext, toolContextOf, whilePinned } from '../../tools/tool-context.ts'
import { findTable, listBlocks, openBlock } from './blocks.ts'
import type { Codecs } from './decode.ts'
import { liveEntries } from './live-entries.ts'
import { describeTree } from './tree.ts'
import type { Inspector } from './types.ts'
import { findVersions } from './versions.ts'

/** Looks inside an open database: its tables, their blocks, and the versions of a key. */
export function inspect(db: Pick<Database, 'stats'>): Inspector {
  const { store, context } = internalsOf(db)

  async function codecsOf(files: PinnedFiles): Promise<Codecs> {
    const { catalog } = await store.stats()
    return { byId: allCodecs(files.manifest.keyspaces, context.codecs.values()), catalog }
  }

  const reading = (files: PinnedFiles): Promise<ToolContext> => toolContextOf(files, platform.runtime)

  function withTable<T>(id: number, look: (tools: ToolContext, file: FileInfo, codecs: Codecs) => Promise<T>) {
    return whilePinned(store.pinFiles(), async (files) =>
      look(await reading(files), findTable(files.manifest.version, id), await codecsOf(files)),
    )
  }

  async function codecNamed(name: unknown = ''): Promise<KeyspaceCodec> {
    if (typeof name !== 'string') throw wrong('A keyspace name', 'a string', name)
    const codecs = [...allCodecs(await store.keyspaces(), context.codecs.values()).values()]
    const codec = codecs.find((candidate) => candidate.name === name)
    if (!codec) throw unknownName('keyspace', name, codecs.map((known) => known.name).filter(Boolean))
    return codec
  }

  async function* entries(...[range, keyspace]: Parameters<Inspector['entries']>) {
    yield* liveEntries(store, await codecNamed(keyspace), range)
  }

  return {
    keyspaces: async () => (await store.keyspaces()).map((record) => ({ ...record })).sort((a, b) => a.id - b.id),
    indexes: async () =>
      (await store.stats()).catalog.keyspaces.flatMap(({ name: keyspace, indexes }) =>
        indexes.map(({ name, state, definition }) => {
          const { operator, ...declared }: Definition = JSON.parse(definition)
          return { keyspace, name, state, ...declared }
        }),
      ),
    tree: () =>
      whilePinned(store.pinFiles(), async (files) => describeTree(files.manifest.version, await codecsOf(files))),
    blocks: (table) => withTable(table, listBlocks),
    block: (table, index) => withTable(table, (tools, file, codecs) => openBlock(tools, file, index, codecs)),
    dictionary: (table) => withTable(table, async (tools, file) => (await openTable(tools, file)).dictionary),
    async versions(key, keyspace) {
      const codec = await codecNamed(keyspace)
      const storedKey = codec.storedKey(key)
      const unflushed = await store.unflushedVersions(storedKey)
      const find = async (files: PinnedFiles) => findVersions(await reading(files), files, codec, storedKey, unflushed)
      return whilePinned(pinAllWrites(store), find)
    },
    entries: (range, keyspace) => markNotReactive(entries(range, keyspace)),
  }
}
