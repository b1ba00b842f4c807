import { mkdir, readdir, rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { ignoreFailure } from '../../../base/async/serial.ts'
import { failure, isFailure, VarveError } from '../../../base/errors.ts'
import { importTable } from '../../interop/import-sst.ts'
import { exportSst, type Imported, importLevelDB } from '../../interop/index.ts'
import { sourceFileAt } from '../../interop/leveldb/directory.ts'
import type { Command } from '../command.ts'
import {
  codecNamed,
  encodingFlags,
  formatOf,
  KEYSPACE_FLAG,
  keyspaceOf,
  look,
  mentionOtherKeyspaces,
  openTarget,
} from '../database.ts'
import { parseRange, RANGE_FLAGS } from '../keys.ts'
import { unreadable } from '../load/input.ts'
import { writeNewFile } from '../output.ts'
import { counted, formatBytes, printable } from '../text.ts'

/** They take anything, and they are what VarveLevel opens. */
const IMPORT_FORMAT = { name: '', keyEncoding: 'bytes', valueEncoding: 'bytes' }

const NOUNS: Record<keyof Imported, string> = {
  puts: 'key',
  merges: 'merge operand',
  deletes: 'delete',
  rangeDeletes: 'range delete',
}

interface ImportInput {
  path: string
  isTable: boolean
}

/** A directory of nothing but tables, as `export` writes it, stands for them. */
async function sourcesAt(path: string): Promise<ImportInput[]> {
  const found = await stat(path).catch(unreadable('file or directory', path))
  if (!found.isDirectory()) return [{ path, isTable: true }]
  const names = (await readdir(path)).filter((name) => !name.startsWith('.')).sort()
  if (names.length === 0 || !names.every((name) => name.endsWith('.sst'))) return [{ path, isTable: false }]
  return names.map((name) => ({ path: join(path, name), isTable: true }))
}

function explain(error: unknown, finished: ImportInput[]): unknown {
  if (!(error instanceof VarveError)) return error
  const flags = isFailure(error, 'DECODE_FAILED') ? ' For a new keyspace, give --key-encoding or --value-encoding.' : ''
  const earlier = finished.length > 0 ? ` That is of this source: those up to ${finished.at(-1)?.path} are in.` : ''
  return new VarveError(error.code, error.message + earlier + flags)
}

export const importCommand: Command = {
  operands: ['DB', 'SOURCE...'],
  summary: 'Add a LevelDB directory, or RocksDB tables',
  details: `A SOURCE is a closed LevelDB directory, an .sst file or a directory of them, and is left as it is.
Creates DB if there is none. Later sources win. The default encodings are the ones that VarveLevel opens.`,
  flags: { ...KEYSPACE_FLAG, ...encodingFlags(IMPORT_FORMAT) },
  async run({ operands: [location, ...paths], flags, long }) {
    const format = formatOf(flags)
    const sources = (await Promise.all(paths.map(sourcesAt))).flat()
    const { db, abandon } = await openTarget(location, [format], IMPORT_FORMAT)
    const codec = codecNamed(db, format.name)
    const keyspace = keyspaceOf(db, codec)
    const totals: Imported = { puts: 0, merges: 0, deletes: 0, rangeDeletes: 0 }
    const kinds = Object.keys(totals) as (keyof Imported)[]
    for (const [i, { path, isTable }] of sources.entries()) {
      try {
        const imported = await (isTable
          ? importTable(await sourceFileAt(path), keyspace, long)
          : importLevelDB(path, keyspace, long))
        for (const kind of kinds) totals[kind] += imported[kind]
      } catch (error) {
        // The first failure is the one that explains.
        await ignoreFailure(abandon())
        throw explain(error, sources.slice(0, i))
      }
    }
    await db.close()
    const amounts = kinds
      .filter((kind) => kind === 'puts' || totals[kind] > 0)
      .map((kind) => counted(totals[kind], NOUNS[kind]))
    const encodings = `keyEncoding ${codec.keys.name}, valueEncoding ${codec.values.name}`
    return { text: `Imported ${amounts.join(', ')} (${printable(encodings)}).`, json: totals }
  },
}

export const exportCommand: Command = {
  operands: ['DB', 'DIRECTORY'],
  summary: 'Write a keyspace as tables that RocksDB ingests',
  details: `Writes 000001.sst and so on into a new or empty DIRECTORY. They hold the encoded keys and values,
without expiries. Operands of a custom merge operator need exportSst, in a program that has the operator.`,
  flags: { ...KEYSPACE_FLAG, ...RANGE_FLAGS },
  run: ({ operands: [location, directory], flags, json, long }) =>
    look(location, async (db) => {
      const codec = codecNamed(db, flags.keyspace)
      const range = parseRange(codec, flags)
      await mentionOtherKeyspaces(db, { flags, json })
      await mkdir(directory, { recursive: true })
      if ((await readdir(directory)).length > 0)
        throw failure('EXISTS', `${directory} is not empty. Choose a new directory.`)
      const files: string[] = []
      let bytes = 0
      try {
        for await (const table of exportSst(keyspaceOf(db, codec), range, long)) {
          const path = join(directory, `${String(files.length + 1).padStart(6, '0')}.sst`)
          await writeNewFile(path, (out) => out.write(table))
          files.push(path)
          bytes += table.length
        }
      } catch (error) {
        await Promise.all(files.map((path) => rm(path)))
        throw error
      }
      const text = `Wrote ${counted(files.length, 'table')}, ${formatBytes(bytes)}, to ${printable(directory)}.`
      return { text, json: { files, bytes } }
    }),
}
