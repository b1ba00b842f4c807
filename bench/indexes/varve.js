import { PAGE_ROWS } from './issues.js'

const INDEXES = { status: ['status', 'updated'], slug: { key: 'slug', unique: true }, label: { keys: 'labels' } }

const prepare = (issues) => issues.map((value) => ({ type: 'put', key: value.id, value }))

export async function openIssues(host, { withAuthor, withoutIndexes, ...options }) {
  const [{ open }, { collection }] = await Promise.all(['index', 'query'].map(host.importVarve))
  const indexes = withoutIndexes ? {} : { ...INDEXES, ...(withAuthor && { author: 'author' }) }
  const db = await open(host.location, { ...collection({ keyEncoding: 'tuple', indexes }), ...options })
  const page = (range) => db.index('status').page({ prefix: ['open'], limit: PAGE_ROWS, ...range })
  const rowsOf = ({ entries }) => entries.map((entry) => entry[1])
  return {
    prepare,
    write: (batch) => db.batch(batch),
    pageFrom: (updated) => page({ gte: ['open', updated] }).then(rowsOf),
    tokenAt: async (updated) => (await page({ gte: ['open', updated], limit: 1 })).next,
    pageAfter: (after) => page({ after }).then(rowsOf),
    countBefore: (updated) => db.index('status').count({ prefix: ['open'], lt: ['open', updated] }),
    countByAuthor: (equals) => db.index('author').count({ equals }),
    edit: (issue) => db.put(issue.id, issue),
    editMany: (issues) => db.batch(prepare(issues)),
    stats: () => db.stats(),
    settle: () => db.flush().then(() => db.settle()),
    close: () => db.close(),
  }
}
