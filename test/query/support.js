import { open } from '../../src/index.ts'
import { collection } from '../../src/query/index.ts'
import { openForTest } from '../support/api.js'

export const INDEXES = {
  status: ['status', 'updated'],
  slug: { key: 'slug', unique: true },
  label: { keys: 'labels' },
}

export const issue = (slug, more) => ({ slug, status: 'open', updated: 0, labels: [], ...more })

/** A database whose default keyspace has these indexes. */
export const openIndexed = (indexes = INDEXES, options = {}, location = undefined) =>
  openForTest({ ...collection({ indexes }), ...options }, location)

export const keysOf = (keyspace, index, range) => keyspace.index(index).keys(range).toArray()

/** What each call came to: 'ok', or its error's code. */
export async function outcomesOf(calls) {
  const results = await Promise.allSettled(calls)
  return results.map(({ status, reason }) => (status === 'fulfilled' ? 'ok' : reason.code))
}

export async function allPages(source, range) {
  const pages = []
  for (let after, isFirst = true; isFirst || after; isFirst = false) {
    const { entries, next } = await source.page({ ...range, after })
    pages.push(entries.map(([key]) => key))
    after = next
  }
  return pages
}

/** Opens a database for the length of `work`. */
export async function using(location, options, work = () => {}) {
  const db = await open(location, { workers: 0, ...options })
  try {
    return await work(db)
  } finally {
    await db.close()
  }
}
