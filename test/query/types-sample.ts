// Compiled, never run. Each mistake has a line that expects its error, and fails to compile without it.
import * as v from 'valibot'
import { z } from 'zod'
import { type Database, type Keyspace, open, type Page } from '../../src/index.ts'
import { collection, typed } from '../../src/query/index.ts'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false

declare function typeOf<Actual>(value: Actual): { is<Expected>(proof: Same<Actual, Expected>): void }

interface Issue {
  title: string
  slug: string
  status: 'open' | 'closed'
  updated: Date
  labels: string[]
  done?: boolean
  author: { id: number; address?: { city: string } } | null
  parent?: Issue
  file?: File
}

declare const issue: Issue

const db = await open('tracker', {
  version: 2,
  async upgrade(tx, from) {
    typeOf(from).is<number | undefined>(true)
    const old = tx.keyspace('issues')
    for await (const [id, row] of old.entries()) await old.put(id, { ...row, labels: row.tags })
  },
  keyspaces: {
    issues: collection({
      schema: typed<Issue>(),
      indexes: {
        status: ['status', 'updated'],
        slug: { key: 'slug', unique: true },
        label: { keys: 'labels' },
        word: { keys: (issue) => issue.title.toLowerCase().split(' '), version: 1 },
        done: 'done',
        city: 'author.address.city',
        size: { key: (issue, id) => [issue.labels.length, id], version: 1 },
        pairs: { keys: (issue) => issue.labels.map((label) => [label, issue.updated] as const), version: 1 },
        name: 'file.name',
      },
    }),
    comments: collection({
      keyEncoding: 'tuple',
      primaryKey: typed<[issue: string, number: number]>(),
      schema: z.object({ text: z.string(), votes: z.number().default(0), at: z.string().transform(Date.parse) }),
      indexes: { at: 'at', number: { key: (_, [, number]) => number, version: 1 } },
    }),
    users: collection({
      schema: v.object({ mail: v.string(), admin: v.optional(v.boolean(), false) }),
      indexes: { admin: 'admin' },
    }),
    loose: collection({ indexes: { any: 'some.field' } }),
    plain: {},
  },
})

const issues = db.keyspace('issues')
await issues.put('1', issue)
typeOf(await issues.get('1')).is<Issue | undefined>(true)
typeOf(await issues.index('slug').get('crash')).is<Issue | undefined>(true)
typeOf(await issues.index('status').page({ prefix: ['open'], limit: 50, after: undefined })).is<Page<string, Issue>>(
  true,
)
typeOf(await issues.index('label').keys({ equals: 'bug' }).toArray()).is<string[]>(true)
typeOf(await issues.index('word').count({ prefix: 'cra' })).is<number>(true)
await issues.index('status').count({ gte: ['open', new Date()], lte: ['open'] })
await issues.index('done').count({ equals: true })
await issues.index('city').get('Oslo')
await issues.index('size').count({ prefix: [2] })
await issues.index('pairs').count({ prefix: ['bug'] })
await db.keyspace('loose').index('any').get([null, 1])
await db.transaction((tx) => tx.keyspace('issues').index('slug').get('crash'))
await db.batch([{ type: 'put', keyspace: 'comments', key: ['1', 1], value: { text: '', at: '2024' } }])
export const general: Keyspace<string, Issue> = issues

const comments = db.keyspace('comments')
await comments.put(['1', 1], { text: 'Hello', at: '2024' })
await comments.update(['1', 1], (old) => old && { ...old, at: new Date(old.at).toJSON() })
typeOf(await comments.get(['1', 1])).is<{ text: string; votes: number; at: number } | undefined>(true)
typeOf(await comments.keys({ prefix: ['1'] }).toArray()).is<[issue: string, number: number][]>(true)
await db.keyspace('users').put('ada', { mail: 'ada@example.com' })
typeOf((await db.keyspace('users').index('admin').get(true))?.admin).is<boolean | undefined>(true)

const alone = await open('one', { ...collection({ schema: typed<Issue>(), indexes: { slug: 'slug' } }), version: 1 })
typeOf(await alone.index('slug').get('crash')).is<Issue | undefined>(true)
typeOf(await alone.transaction((tx) => tx.index('slug').get('crash'))).is<Issue | undefined>(true)
export const database: Database<string, Issue> = alone

// @ts-expect-error: no such index
issues.index('slugs')
// @ts-expect-error: a plain keyspace has none
db.keyspace('plain').index('slug')
// @ts-expect-error: the key is a string
issues.index('slug').get(1)
// @ts-expect-error: not a status
issues.index('status').count({ prefix: ['opne'] })
// @ts-expect-error: the elements are in the wrong order
issues.index('status').count({ gte: [new Date(), 'open'] })
// @ts-expect-error: equals takes the whole key
issues.index('status').count({ equals: ['open'] })
// @ts-expect-error: each element is a key, not the array
issues.index('label').get(['bug'])
// @ts-expect-error: undefined is no key
issues.index('done').get(undefined)
// @ts-expect-error: the function's key starts with a number
issues.index('size').count({ prefix: ['2'] })
// @ts-expect-error: a page needs a limit
issues.page({})
// @ts-expect-error: a field is missing
issues.put('1', { title: 'Crash' })
// @ts-expect-error: a write takes the schema's input
comments.put(['1', 1], { text: '', at: 0 })
// @ts-expect-error: likewise in a batch
db.batch([{ type: 'put', keyspace: 'comments', key: ['1', 1], value: { text: '', votes: 0, at: 0 } }])
// @ts-expect-error: the primary key has two elements
comments.get(['1'])
// @ts-expect-error: the index has the schema's output
comments.index('at').get('2024')

const schema = typed<Issue>()
// @ts-expect-error: no such field
collection({ schema, indexes: { a: 'slgu' } })
// @ts-expect-error: no such field in a list
collection({ schema, indexes: { a: ['status', 'update'] } })
// @ts-expect-error: no such inner field
collection({ schema, indexes: { a: { key: 'author.name' } } })
// @ts-expect-error: an object is no key
collection({ schema, indexes: { a: 'author' } })
// @ts-expect-error: keys needs an array
collection({ schema, indexes: { a: { keys: 'slug' } } })
// @ts-expect-error: a function needs a version
collection({ schema, indexes: { a: { key: (row: Issue) => row.slug } } })
// @ts-expect-error: the function gives no key
collection({ schema, indexes: { a: { key: (row: Issue) => row.author, version: 1 } } })
// @ts-expect-error: the function reads no such field
collection({ schema, indexes: { a: { key: (row) => row.slgu, version: 1 } } })
// @ts-expect-error: key or keys, not both
collection({ schema, indexes: { a: { key: 'slug', keys: 'labels' } } })
// @ts-expect-error: utf8 keys are strings
collection({ primaryKey: typed<[string, number]>() })
