import { Dexie } from 'dexie'
import { PAGE_ROWS } from './issues.js'

const INDEXES = 'id, [status+updated], &slug, *labels'

export async function openIssues(host, { withAuthor }) {
  const db = new Dexie(host.location, { chromeTransactionDurability: 'relaxed', cache: 'disabled' })
  db.version(1).stores({ issues: INDEXES })
  if (withAuthor) db.version(2).stores({ issues: `${INDEXES}, author` })
  await db.open()
  const table = db.table('issues')
  const openBetween = (from, to) => table.where('[status+updated]').between(['open', from], ['open', to])
  return {
    prepare: (issues) => issues,
    write: (issues) => table.bulkAdd(issues),
    // Forwards and from a key, Dexie makes one `getAll`. With `offset` it would step a cursor.
    pageFrom: (updated) => openBetween(updated, Infinity).limit(PAGE_ROWS).toArray(),
    countBefore: (updated) => openBetween(0, updated).count(),
    countByAuthor: (author) => table.where('author').equals(author).count(),
    edit: (issue) => table.put(issue),
    editMany: (issues) => table.bulkPut(issues),
    close: () => db.close(),
  }
}
