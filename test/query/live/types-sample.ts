// Compiled, never run. Each mistake has a line that expects its error, and fails to compile without it.
import { useLive } from '../../../src/addons/react/index.ts'
import { open } from '../../../src/index.ts'
import { collection, type Live, live, type ReaderOf, typed } from '../../../src/query/index.ts'

type Issue = { status: 'open' | 'closed' }
const issues = collection({ schema: typed<Issue>(), indexes: { status: 'status' } })
const opening = open('tracker', { keyspaces: { issues } })
const db = await opening

const firstOpen = (read: ReaderOf<typeof opening>) => read.keyspace('issues').index('status').get('open')
live(db, firstOpen) satisfies Live<Issue | undefined>
live(db, (read) => read.keyspace('issues').getSync('a')).subscribe(
  (issue) => issue?.status satisfies string | undefined,
)
useLive(opening, firstOpen, []) satisfies Issue | undefined
useLive(Math.random() ? db : undefined, (read) => read.keyspace('issues').count()) satisfies number | undefined
// The database itself is a reader too.
firstOpen(db)

// @ts-expect-error: there is no result at first
useLive(db, (read) => read.count()) satisfies number
// @ts-expect-error: a reader cannot write
live(db, (read) => read.keyspace('issues').delete('a'))
// @ts-expect-error: no such keyspace
useLive(opening, (read) => read.keyspace('isues').count())
// @ts-expect-error: no such index
live(db, (read) => read.keyspace('issues').index('state').count())
// @ts-expect-error: no such status
live(db, (read) => read.keyspace('issues').index('status').get('opened'))
