import { open, type UpgradeTransaction } from 'varve'
import { collection, type ReaderOf, typed } from 'varve/query'

export type Issue = { title: string; slug: string; status: 'open' | 'closed'; labels: string[]; updated: Date }
type Read = ReaderOf<typeof db>
const issues = collection({
  schema: typed<Issue>(),
  indexes: { status: ['status', 'updated'], slug: { key: 'slug', unique: true }, label: { keys: 'labels' } },
})
const files = collection({ schema: typed<File>(), keyEncoding: 'tuple' })
async function upgrade(tx: UpgradeTransaction, from?: number) {
  if (from !== 1) return
  for await (const [id, { label, ...issue }] of tx.entries()) await tx.put(id, { ...issue, labels: [label] })
}
export const db = await open('tracker', { ...issues, keyspaces: { files }, version: 2, upgrade })

export const add = (issue: Issue) => db.put(crypto.randomUUID(), issue)
export const edit = (id: string, change: Partial<Issue>) => db.update(id, (issue) => issue && { ...issue, ...change })
export const attach = (id: string, file: File) => db.keyspace('files').put([id, file.name], file)
export const pageOf = (read: Read, status: Issue['status'], after?: string) =>
  read.index('status').page({ prefix: [status], reverse: true, limit: 10, after })
export const labelled = (read: Read, label: string, after?: string) =>
  read.index('label').page({ equals: label, limit: 10, after })
export const countOf = (read: Read, status: Issue['status']) => read.index('status').count({ prefix: [status] })
export const filesOf = (read: Read, id: string) => read.keyspace('files').values({ prefix: [id] })
