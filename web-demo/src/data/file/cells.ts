// Keeps the keyspace `cells` in step with the rows.
import type { DataDb } from '../shelf.ts'
import { cellsOf, termOf } from './columns.ts'
import { CURRENT_FILE, type StoredFile, withFileLock } from './keyspaces.ts'

const STEP_ROWS = 4000

/**
 * Between steps, another tab may delete a row or replace the file. The last step marks the column as indexed, so work
 * that is cut short is never read, and is done again.
 */
export async function indexColumn(
  db: DataDb,
  { id, rowCount }: StoredFile,
  column: number,
  { signal, onProgress }: { signal: AbortSignal; onProgress(share: number): void },
): Promise<void> {
  /** Gives whether there is more to do. */
  async function step(done: number): Promise<boolean> {
    const file = await db.keyspace('file').get(CURRENT_FILE)
    if (file?.id !== id || file.columns[column].isIndexed) return false
    const chosen = file.columns[column]
    const rows = db.keyspace('rows').entries({ gt: done, lte: done + STEP_ROWS })
    await db.keyspace('cells').batch(
      (await rows.toArray()).map(([number, row]) => ({
        type: 'put',
        key: [column, number],
        value: termOf(chosen, cellsOf(row).get(chosen.name)),
      })),
    )
    if (done + STEP_ROWS < rowCount) return true
    chosen.isIndexed = true
    await db.keyspace('file').put(CURRENT_FILE, file)
    return false
  }
  for (let done = 0; !signal.aborted && (await withFileLock(() => step(done))); done += STEP_ROWS) {
    onProgress((done + STEP_ROWS) / rowCount)
  }
}

export function deleteRow(db: DataDb, { id, columns }: StoredFile, number: number): Promise<void> {
  return withFileLock(() =>
    db.transaction(async (tx) => {
      if ((await tx.keyspace('file').get(CURRENT_FILE))?.id !== id) return
      await tx.keyspace('rows').delete(number)
      for (const column of columns.keys()) await tx.keyspace('cells').delete([column, number])
    }),
  )
}
