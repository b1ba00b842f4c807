import {
  type Chunks,
  type FileRecord,
  type ReadOptions,
  readRecords,
  type Source,
} from '../../../../src/addons/records/index.ts'
import { formatBytes, plural } from '../../page/format.ts'
import type { DataDb } from '../shelf.ts'
import { ColumnSurvey, type FileRow, MAX_COLUMNS } from './columns.ts'
import { CURRENT_FILE, withFileLock } from './keyspaces.ts'

const MAX_FILE_BYTES = 100_000_000
const CHUNK_BYTES = 65_536
const BATCH_CELLS = 50_000
/** The share of the progress bar that the check takes. */
const CHECK_SHARE = 0.3

async function* gunzip(chunks: Chunks): Chunks {
  const iterator = chunks[Symbol.asyncIterator]()
  const packed = new ReadableStream({
    async pull(controller) {
      const { done, value } = await iterator.next()
      if (done) controller.close()
      else controller.enqueue(value)
    },
  })
  const reader = packed.pipeThrough(new DecompressionStream('gzip')).getReader()
  const failed = (cause: unknown) => Promise.reject(new Error('The gzip file is damaged or cut short.', { cause }))
  for (;;) {
    const { done, value } = await reader.read().catch(failed)
    if (done) return
    yield value
  }
}

function sourceOf(file: File, onProgress: (share: number) => void): Source {
  async function* read(isLast: boolean): Chunks {
    for (let at = 0; at < file.size; at += CHUNK_BYTES) {
      if (isLast) onProgress(at / file.size)
      yield new Uint8Array(await file.slice(at, at + CHUNK_BYTES).arrayBuffer())
    }
  }
  return { name: file.name, read, gunzip }
}

const rowOf = ({ value, name }: FileRecord): FileRow => ({ record: value, name })

/**
 * Stores the file's records in place of the last file's, and gives sentences on what it did. It reads the whole file
 * first, so a bad one changes nothing. `onWriting` is told when that is over.
 */
export async function importFile(
  db: DataDb,
  file: File,
  options: ReadOptions,
  { onProgress, onWriting }: { onProgress(share: number): void; onWriting(): void },
): Promise<string[]> {
  if (file.name.endsWith('.varve')) throw new Error('It is a backup. Press Restore to load it.')
  if (file.size > MAX_FILE_BYTES) throw new Error(`This page takes files of up to ${formatBytes(MAX_FILE_BYTES)}.`)
  const survey = new ColumnSurvey()
  const checked = readRecords(
    sourceOf(file, (share) => onProgress(CHECK_SHARE * share)),
    options,
  )
  for await (const record of checked) survey.add(rowOf(record), record.columns)
  const { columns } = survey
  if (columns.length === 0) throw new Error(['It has no records with fields.', ...checked.notes].join(' '))

  const rows = db.keyspace('rows')
  const source = sourceOf(file, (share) => onProgress(CHECK_SHARE + (1 - CHECK_SHARE) * share))
  let count = 0
  await withFileLock(async () => {
    onWriting()
    await db.keyspace('file').delete(CURRENT_FILE)
    await db.keyspace('cells').clear()
    await rows.clear()
    const batch: { type: 'put'; key: number; value: FileRow }[] = []
    for await (const record of readRecords(source, options)) {
      batch.push({ type: 'put', key: ++count, value: rowOf(record) })
      if (batch.length * columns.length >= BATCH_CELLS) await rows.batch(batch.splice(0))
    }
    await rows.batch(batch)
    await db.keyspace('file').put(CURRENT_FILE, { id: crypto.randomUUID(), name: file.name, rowCount: count, columns })
  })

  const report = [`Stored ${plural(count, 'record')}.`, ...checked.notes]
  const fate = options.bigNumbers === 'string' ? 'text' : 'bigint'
  if (checked.bigNumbers > 0)
    report.push(`${plural(checked.bigNumbers, 'number')} did not fit a double: stored as ${fate}.`)
  if (survey.hasMore) report.push(`Every field is stored, and the first ${MAX_COLUMNS} are shown.`)
  return report
}
