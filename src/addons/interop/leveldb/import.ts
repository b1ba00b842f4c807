import { compareBytes, NO_BYTES } from '../../../base/bytes.ts'
import { DELETE, PUT } from '../../../base/entry.ts'
import { failure } from '../../../base/errors.ts'
import { totalBytes } from '../../../base/sums.ts'
import type { LongCallOptions } from '../../../engine/contract/event-types.ts'
import type { Entry } from '../../../lsm/table/merge-runs.ts'
import type { AnyKeyspace } from '../any-keyspace.ts'
import { CRC32C } from '../checksums.ts'
import { type Imported, Importer } from '../importer.ts'
import { inOrder, type NamedRun } from '../in-order.ts'
import { damaged, type SourceFile } from '../source.ts'
import { type Decoders, openForeignTable, startDecoders } from '../table-reader.ts'
import { listDirectory } from './directory.ts'
import { readLog } from './log.ts'
import { findLiveFiles, type LiveFiles } from './manifest.ts'

const VERSIONS_PER_STRETCH = 256

/**
 * Puts every live key of a closed LevelDB database, such as classic-level's, into a keyspace. The directory is only
 * read, and all of it is checked before anything is written. In a browser it fails with VARVE_NOT_SUPPORTED.
 */
export async function importLevelDB(
  directory: string,
  keyspace: AnyKeyspace,
  options?: LongCallOptions,
): Promise<Imported> {
  const files = await listDirectory(directory)
  const importer = new Importer(keyspace, options, 'foreign')
  return importer.run(async () => {
    const decoders = await startDecoders()
    const live = await findLiveFiles(directory, files, decoders.checksums[CRC32C])
    const sources = [...live.logs, ...live.tables.map(({ file }) => file)]
    await importer.checkThenAdd(totalBytes(sources), async function* (onRead) {
      yield* livePuts(directory, inOrder(runsOf(live, decoders, onRead)))
      // Node cannot see LevelDB's lock, but every write makes the log longer.
      if (fingerprint(await listDirectory(directory)) !== fingerprint(files)) {
        throw failure('LOCKED', `${directory} changed while it was read. Close the database there, and try again.`)
      }
    })
  })
}

async function* livePuts(directory: string, stretches: AsyncIterable<Entry[]>): AsyncGenerator<Entry[], void> {
  let previousKey: Uint8Array | undefined
  for await (const versions of stretches) {
    yield versions.filter(({ key, type }) => {
      if (type !== PUT && type !== DELETE) throw damaged(directory, `an entry has the type ${type}`)
      const isNewest = !previousKey || compareBytes(previousKey, key) !== 0
      previousKey = key
      return isNewest && type === PUT
    })
  }
}

function fingerprint(files: ReadonlyMap<string, SourceFile>): string {
  return Array.from(files, ([name, { bytes }]) => `${name} ${bytes}`)
    .sort()
    .join()
}

function runsOf({ tables, logs }: LiveFiles, decoders: Decoders, onRead: (bytes: number) => void): NamedRun[] {
  const tableRuns = tables.map(({ file, smallest }) => ({
    name: file.name,
    smallest,
    async *blocks() {
      yield* (await openForeignTable(file, decoders)).blocks(onRead)
    },
  }))
  const logRuns = logs.map((file) => ({
    name: file.name,
    smallest: NO_BYTES,
    async *blocks() {
      const versions = await readLog(file, decoders.checksums[CRC32C])
      for (let at = 0; at < versions.length; at += VERSIONS_PER_STRETCH) {
        yield versions.slice(at, at + VERSIONS_PER_STRETCH)
      }
      onRead(file.bytes)
    },
  }))
  return [...tableRuns, ...logRuns]
}
