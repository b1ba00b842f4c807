import { PAGE_ROWS } from './issues.js'

/** Fields are columns, and the labels have a table of their own, since SQLite has no multi-key index. */
export function issuesIn(db, { withAuthor }) {
  db.exec(`
    CREATE TABLE IF NOT EXISTS issues (
      id INTEGER PRIMARY KEY, title TEXT, slug TEXT UNIQUE, status TEXT, labels TEXT, author TEXT, updated INTEGER);
    CREATE INDEX IF NOT EXISTS by_status ON issues (status, updated);
    CREATE TABLE IF NOT EXISTS labels (label TEXT, id INTEGER, PRIMARY KEY (label, id)) WITHOUT ROWID`)
  if (withAuthor) db.exec('CREATE INDEX by_author ON issues (author)')
  const insert = db.prepare('INSERT INTO issues VALUES (?, ?, ?, ?, ?, ?, ?)')
  const insertLabel = db.prepare('INSERT INTO labels VALUES (?, ?)')
  const page = db
    .prepare(`SELECT * FROM issues WHERE status = 'open' AND updated >= ? ORDER BY updated LIMIT ${PAGE_ROWS}`)
    .raw()
  const countBefore = db.prepare("SELECT count(*) FROM issues WHERE status = 'open' AND updated < ?").pluck()
  const update = db.prepare('UPDATE issues SET status = ?, updated = ? WHERE id = ?')
  return {
    prepare: (issues) => issues,
    write: db.transaction((issues) => {
      for (const { id, title, slug, status, labels, author, updated } of issues) {
        insert.run(id, title, slug, status, JSON.stringify(labels), author, updated)
        for (const label of labels) insertLabel.run(label, id)
      }
    }),
    pageFrom: (from) =>
      page.all(from).map(([id, title, slug, status, labels, author, updated]) => {
        return { id, title, slug, status, labels: JSON.parse(labels), author, updated }
      }),
    countBefore: (updated) => countBefore.get(updated),
    countByAuthor: (author) => db.prepare('SELECT count(*) FROM issues WHERE author = ?').pluck().get(author),
    edit: ({ id, status, updated }) => update.run(status, updated, id),
    settle: () => db.pragma('wal_checkpoint(TRUNCATE)'),
    close: () => db.close(),
  }
}
