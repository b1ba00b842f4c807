import type { Operation } from 'varve'
import { formatBytes, formatCount, plural } from '../page/format.ts'
import { sleep } from '../page/turns.ts'
import { linesOf } from './lines.ts'
import type { DataDb } from './shelf.ts'

const MAX_FILE_BYTES = 100_000_000
const BATCH_LINES = 2000
const NAMED_PROBLEMS = 5

export interface Imported {
  summary: string
  isComplete: boolean
}

/** Stores each line under `files/<name>/<line number>`, in place of any earlier file of that name. */
export async function importFile(db: DataDb, file: File, onProgress: (done: number) => void): Promise<Imported> {
  if (file.name.endsWith('.varve')) throw new Error('it is a backup. Press Restore to load it')
  if (file.size > MAX_FILE_BYTES) throw new Error(`this page takes files of up to ${formatBytes(MAX_FILE_BYTES)}`)
  const prefix = `files/${file.name}/`
  const problems: string[] = []
  let batch: Operation<string, string, never>[] = []
  let storedCount = 0
  let skippedCount = 0

  async function store(): Promise<void> {
    if (batch.length === 0) return
    // Not before there is a good line, so that a bad file does not cost the earlier one.
    if (storedCount === 0) await db.clear({ prefix })
    await db.batch(batch)
    storedCount += batch.length
    batch = []
  }

  for (const line of linesOf(new Uint8Array(await file.arrayBuffer()), file.name)) {
    if ('text' in line)
      batch.push({ type: 'put', key: prefix + String(line.number).padStart(8, '0'), value: line.text })
    else if (++skippedCount <= NAMED_PROBLEMS) problems.push(`line ${line.number} is ${line.problem}`)
    if ((batch.length + skippedCount) % BATCH_LINES > 0) continue
    await store()
    onProgress(line.done)
    // A run of bad lines stores nothing, and would otherwise never let the page draw.
    if (skippedCount > 0) await sleep(0)
  }
  await store()

  if (skippedCount > NAMED_PROBLEMS) problems.push(`and ${formatCount(skippedCount - NAMED_PROBLEMS)} more`)
  const skipped = skippedCount > 0 ? `, skipped ${formatCount(skippedCount)}: ${problems.join(', ')}` : ''
  const advice = problems.some((problem) => problem.includes('UTF')) ? '. Save it as UTF-8, and try again' : ''
  return {
    summary: `stored ${plural(storedCount, 'entry', 'entries')}${skipped}${advice}`,
    isComplete: skippedCount === 0,
  }
}
