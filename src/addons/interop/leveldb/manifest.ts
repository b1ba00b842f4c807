// Which of a LevelDB's files are alive. CURRENT names the manifest, whose records are edits: runs of a varint tag
// and its fields. Tables that it does not list may hold deleted data.
import { ByteReader } from '../../../base/byte-reader.ts'
import { failure } from '../../../base/errors.ts'
import type { Checksum } from '../checksums.ts'
import { checkComparator, damaged, PEBBLE_ADVICE, parsed, type SourceFile, textOf } from '../source.ts'
import { readRecords } from './records.ts'

const COMPARATOR = 1
const LOG_NUMBER = 2
const NEXT_FILE_NUMBER = 3
const LAST_SEQUENCE = 4
const COMPACTION_CURSOR = 5
const REMOVE_TABLE = 6
const ADD_TABLE = 7
const PREVIOUS_LOG_NUMBER = 9

const KEY_TRAILER_BYTES = 8

interface ListedTable {
  number: number
  bytes: number
  smallest: Uint8Array
}

interface State {
  /** By level and number: a move removes a table from one level and adds it to the next. */
  tables: Map<string, ListedTable>
  /** By tag. */
  numbers: Map<number, number>
}

export interface LiveFiles {
  tables: { file: SourceFile; smallest: Uint8Array }[]
  logs: SourceFile[]
}

function isRocksDb(directory: string): Error {
  const advice = 'Flush and compact it there, then import each of its .sst files with importSst.'
  return failure('NOT_SUPPORTED', `${directory} holds a RocksDB database, whose manifest Varve cannot read. ${advice}`)
}

/** RocksDB and Pebble name their files as LevelDB does, and would look like a damaged one. Each adds a few of its own. */
async function refuseRelatives(directory: string, files: ReadonlyMap<string, SourceFile>): Promise<void> {
  const named = (start: string) => [...files].find(([name]) => name.startsWith(start))?.[1]
  const options = named('OPTIONS-')
  const optionsHead = options && textOf(await options.read(0, Math.min(options.bytes, 100)))
  if (named('marker.') || optionsHead?.includes('pebble_version')) {
    throw failure('NOT_SUPPORTED', `${directory} holds a Pebble database, which Varve cannot read. ${PEBBLE_ADVICE}.`)
  }
  if (options || files.has('IDENTITY')) throw isRocksDb(directory)
}

function applyEdit(directory: string, file: string, { tables, numbers }: State, edit: ByteReader): void {
  while (!edit.done) {
    const tag = edit.varint()
    if (tag === COMPARATOR) checkComparator(file, edit.sized())
    else if ([LOG_NUMBER, NEXT_FILE_NUMBER, LAST_SEQUENCE, PREVIOUS_LOG_NUMBER].includes(tag)) {
      numbers.set(tag, edit.varint())
    } else if (tag === COMPACTION_CURSOR) {
      edit.varint()
      edit.sized()
    } else if (tag === REMOVE_TABLE) tables.delete(`${edit.varint()}/${edit.varint()}`)
    else if (tag === ADD_TABLE) {
      const [level, number, bytes] = [edit.varint(), edit.varint(), edit.varint()]
      tables.set(`${level}/${number}`, { number, bytes, smallest: edit.sized().slice(0, -KEY_TRAILER_BYTES) })
      edit.sized()
    } else throw isRocksDb(directory)
  }
}

export async function findLiveFiles(
  directory: string,
  files: ReadonlyMap<string, SourceFile>,
  checksum: Checksum,
): Promise<LiveFiles> {
  await refuseRelatives(directory, files)
  const current = files.get('CURRENT')
  if (!current) throw failure('NOT_FOUND', `${directory} holds no LevelDB database: it has no file CURRENT.`)
  const manifest = files.get(textOf(await current.read(0, Math.min(current.bytes, 100))).trim())
  if (!manifest) throw damaged(directory, 'the manifest that CURRENT names is missing')

  const state: State = { tables: new Map(), numbers: new Map() }
  for await (const edits of readRecords(manifest, checksum)) {
    for (const edit of edits) {
      parsed(manifest.name, 'an edit', () => applyEdit(directory, manifest.name, state, new ByteReader(edit)))
    }
  }
  const firstLog = state.numbers.get(LOG_NUMBER)
  if (firstLog === undefined) throw damaged(manifest.name, 'it is cut short')

  const stem = (number: number) => String(number).padStart(6, '0')
  const tables = [...state.tables.values()].map(({ number, bytes, smallest }) => {
    const file = files.get(`${stem(number)}.ldb`) ?? files.get(`${stem(number)}.sst`)
    if (!file) throw damaged(directory, `the table ${stem(number)}.ldb is missing`)
    if (file.bytes < bytes) throw damaged(file.name, `it has ${file.bytes} of its ${bytes} bytes`)
    return { file: { ...file, bytes }, smallest }
  })
  // LevelDB itself would go on without the log. But copies often skip *.log, and with it the newest writes.
  if (firstLog > 0 && !files.has(`${stem(firstLog)}.log`)) {
    throw damaged(directory, `${stem(firstLog)}.log, which holds the newest writes, is missing`)
  }
  const isLive = (number: number) => number >= firstLog || number === state.numbers.get(PREVIOUS_LOG_NUMBER)
  const logs = [...files].filter(([name]) => name.endsWith('.log') && isLive(Number.parseInt(name, 10)))
  return { tables, logs: logs.map(([, file]) => file) }
}
