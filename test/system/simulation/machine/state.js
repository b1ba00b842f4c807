// What a database should hold: a Map from 'keyspace/key' to { value, expiresAt }. The default keyspace and `spare`
// append text, so an operand that is lost, repeated or moved shows. `sums` counts.
import { append, counter } from '../../../../src/index.ts'

export const KEYSPACES = { sums: { mergeOperator: counter }, spare: { mergeOperator: append } }
export const SPACES = ['', ...Object.keys(KEYSPACES)]

export const spaceOf = (db, space) => (space ? db.keyspace(space) : db)

export function entryAt(state, space, key, nowMs) {
  const entry = state.get(`${space}/${key}`)
  return entry?.expiresAt <= nowMs ? undefined : entry
}

export function isWithin(key, { gte, lt }) {
  return (gte === undefined || key >= gte) && (lt === undefined || key < lt)
}

/** The [key, value] pairs of a keyspace, in order. */
export function entriesAt(state, space, nowMs, bounds = {}) {
  const entries = []
  for (const [id, { value, expiresAt }] of state) {
    const key = id.slice(space.length + 1)
    if (id.startsWith(`${space}/`) && !(expiresAt <= nowMs) && isWithin(key, bounds)) entries.push([key, value])
  }
  return entries.sort(([a], [b]) => (a < b ? -1 : 1))
}

/** Takes the operations of `batch`, and { type: 'clear', bounds }. */
export function withOperations(before, operations, nowMs) {
  const state = new Map(before)
  for (const { type, keyspace = '', key, value, ttl, expiresAt = ttl && nowMs + ttl, bounds } of operations) {
    const id = `${keyspace}/${key}`
    const base = type === 'merge' && entryAt(state, keyspace, key, nowMs)
    if (type === 'clear') for (const [old] of entriesAt(state, keyspace, 0, bounds)) state.delete(`${keyspace}/${old}`)
    else if (type === 'delete') state.delete(id)
    else state.set(id, base ? { ...base, value: base.value + value } : { value, expiresAt })
  }
  return state
}

export async function readState(db) {
  const state = new Map()
  for (const space of SPACES) {
    const keyspace = spaceOf(db, space)
    for (const [key, value] of await keyspace.entries().toArray()) {
      state.set(`${space}/${key}`, { value, expiresAt: await keyspace.expiresAt(key) })
    }
  }
  return state
}

/** The ids under which `found` is not what `state` holds at `nowMs`. */
export function differences(state, found, nowMs) {
  const ids = [...found.keys()].filter((id) => !state.has(id))
  for (const [id, stored] of state) {
    const entry = stored.expiresAt <= nowMs ? undefined : stored
    if (entry?.value !== found.get(id)?.value || entry?.expiresAt !== found.get(id)?.expiresAt) ids.push(id)
  }
  return ids
}
