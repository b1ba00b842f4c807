import type { DataDb } from './shelf.ts'

export const SHOWN_ROWS = 50
const SCAN_BATCH = 2000

export interface Row {
  key: string
  value: string
  expiresAtMs?: number
}

export interface Found {
  rows: Row[]
  hasMore: boolean
  scannedCount: number
  elapsedMs: number
}

/** Matches `text` literally, in any case, with its accents composed or apart. */
export function patternFor(text: string): RegExp {
  const forms = [text, text.normalize('NFC'), text.normalize('NFD')]
  return new RegExp(forms.map((form) => form.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('|'), 'iu')
}

/** The first entries under `prefix` whose key or value matches. It stops early once `isStale` says so. */
export async function search(db: DataDb, prefix: string, pattern: RegExp, isStale: () => boolean): Promise<Found> {
  const startedMs = performance.now()
  const matches: Row[] = []
  let scannedCount = 0
  const cursor = db.entries({ prefix })
  try {
    while (matches.length <= SHOWN_ROWS && !isStale()) {
      const batch = await cursor.nextBatch(SCAN_BATCH)
      if (batch.length === 0) break
      scannedCount += batch.length
      for (const [key, value] of batch) if (pattern.test(value) || pattern.test(key)) matches.push({ key, value })
    }
  } finally {
    await cursor.close()
  }
  const elapsedMs = performance.now() - startedMs
  const withExpiry = async (row: Row): Promise<Row> => ({ ...row, expiresAtMs: await db.expiresAt(row.key) })
  const rows = await Promise.all(matches.slice(0, SHOWN_ROWS).map(withExpiry))
  return { rows, hasMore: matches.length > SHOWN_ROWS, scannedCount, elapsedMs }
}
