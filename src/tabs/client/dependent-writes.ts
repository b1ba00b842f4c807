// Sends updates and transactions through the outbox, many at a time, so that they share a round trip and a sync.
//
// They travel as one batch with one receipt, which the owner writes whole or refuses whole. So the receipt still says
// exactly what was logged. What the calls of one batch do to each other is settled here, before it is sent.
import { mapKeyOf } from '../../base/bytes.ts'
import { NEVER, parseEntry } from '../../base/entry.ts'
import { isFailure } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { edgesOf, findOverlap, type RangeSet, rangeSetOf, setsOverlap, withRange } from '../../base/ranges/range-set.ts'
import { rangeAt } from '../../base/ranges/range-tree.ts'
import type { ConflictCheck, Durability, Rewrite, Store } from '../../engine/contract/store.ts'
import { conflict } from '../../engine/read/conflict-check.ts'
import {
  addsData,
  type Batch,
  copyBatch,
  EMPTY_BATCH,
  END_OF_CALL,
  HAS_CATALOG,
  HAS_INDEX_KEYS,
  INDEX_ENTRIES,
  rangesWrittenBy,
  readOperations,
  WriteBatch,
} from '../../lsm/wal/write-batch.ts'
import type { SentCheck } from '../owner/session.ts'
import type { Outbox } from './outbox.ts'

export const MAX_GROUP_BYTES = MIB
/** The values of a group of updates are all read first, so groups start small, and grow while the values are. */
export const FIRST_UPDATE_COUNT = 64

/** A snapshot as openers name it to the owner. */
export interface Held {
  id: number
  release(): void
}

export interface Caller {
  resolve(): void
  reject(error: unknown): void
}

export type UpdateCall = Caller & { key: Uint8Array; rewrite: Rewrite }
export type TransactionCall = Caller & { batch: Batch; check: ConflictCheck }

type Current = Parameters<Rewrite>

const isRetryable = (error: unknown): boolean => isFailure(error, 'CONFLICT') || isFailure(error, 'SNAPSHOT_LOST')

/** What one call of a group can fail with while the others would pass. On a full quota, only deletes would. */
export function isRefusal(error: unknown, { operations }: Batch): boolean {
  if (isFailure(error, 'FULL')) return [...readOperations(operations)].some(({ type }) => !addsData(type))
  return isFailure(error, 'CONSTRAINT') || isFailure(error, 'OUTDATED') || isFailure(error, 'TOO_LARGE')
}

const CALL_SEPARATOR = new WriteBatch().instruct(END_OF_CALL, HAS_INDEX_KEYS).view()

/** Has the owner judge a call's unique keys before it goes on to the next call of the group. */
export const separatorAfter = ({ traits }: Batch): Batch => (traits & HAS_INDEX_KEYS ? CALL_SEPARATOR : EMPTY_BATCH)

/** A write that depends on a read is never only buffered: a handover would repeat it when that read is out of date. */
export const logged = (durability: Durability): Durability => (durability === 'buffered' ? 'relaxed' : durability)

export function sentCheckOf({ snapshot, reads, readCount }: ConflictCheck): SentCheck {
  return { snapshot: (snapshot as Held).id, reads: edgesOf(reads), readCount }
}

/** Settles the first calls, as many as fit into a group, and returns how many that is. */
export async function sendTransactions(
  outbox: Outbox,
  calls: TransactionCall[],
  durability: Durability,
): Promise<number> {
  const batch = new WriteBatch()
  const sent: TransactionCall[] = []
  const beaten: TransactionCall[] = []
  let written: RangeSet
  for (const call of calls) {
    if (sent.length > 0 && batch.out.length + call.batch.operations.length > MAX_GROUP_BYTES) break
    // Only the owner can tell which index entries a write changes, and the catalog changes by itself.
    const mayReadEntries = batch.traits & HAS_INDEX_KEYS && findOverlap(call.check.reads, INDEX_ENTRIES)
    if (mayReadEntries || (sent.length > 0 && (batch.traits | call.batch.traits) & HAS_CATALOG)) break
    if (setsOverlap(call.check.reads, written)) beaten.push(call)
    else {
      sent.push(call)
      batch.append(call.batch).append(separatorAfter(call.batch))
      if (batch.out.length >= MAX_GROUP_BYTES) break
      for (const range of rangesWrittenBy(call.batch.operations)) written = withRange(written, range)
    }
  }
  const group = calls.slice(0, sent.length + beaten.length)
  try {
    await outbox.deliver(
      batch.view(),
      logged(durability),
      sent.map(({ check }) => sentCheckOf(check)),
    )
    for (const call of sent) call.resolve()
  } catch (error) {
    if (sent.length > 1 && (isRetryable(error) || isRefusal(error, batch.view()))) {
      await inHalves(group, (half) => sendTransactions(outbox, half, durability))
      return group.length
    }
    for (const call of sent) call.reject(error)
  }
  // These were not sent, so a failure is not theirs. They run again.
  for (const call of beaten) call.reject(conflict())
  return group.length
}

/**
 * `rewrite` can run only in this tab, so the keys are read at a snapshot, and the owner checks that they are unchanged.
 * Settles the first calls, and returns how many: none after a conflict or a handover.
 */
export async function sendUpdates(
  store: Store,
  outbox: Outbox,
  calls: UpdateCall[],
  durability: Durability,
): Promise<number> {
  const snapshot = store.snapshot(true)
  const read = async (key: Uint8Array): Promise<Current> => {
    const readOwn = async (method: 'get' | 'expiryOf') => {
      const found = store[method](key, snapshot)
      return found instanceof Uint8Array ? found.slice() : found
    }
    const [value, expiresAtMs = NEVER] = await Promise.all([readOwn('get'), readOwn('expiryOf')])
    return [value, expiresAtMs] as Current
  }
  const batch = new WriteBatch()
  const outcomes: (() => void)[] = []
  try {
    const keys = new Map(calls.map(({ key }) => [mapKeyOf(key), key]))
    const results = await Promise.allSettled(Array.from(keys.values(), read))
    if (results.some((result) => result.status === 'rejected' && isRetryable(result.reason))) return 0
    const current = new Map(Array.from(keys.keys(), (name, i) => [name, results[i]]))
    for (const { key, rewrite, resolve, reject } of calls) {
      if (batch.out.length >= MAX_GROUP_BYTES) break
      try {
        const found = current.get(mapKeyOf(key)) as PromiseSettledResult<Current>
        if (found.status === 'rejected') throw found.reason
        const replacement = copyBatch(rewrite(...found.value))
        current.set(mapKeyOf(key), { status: 'fulfilled', value: valueLeftBy(replacement, store.now()) })
        batch.append(replacement).append(separatorAfter(replacement))
        outcomes.push(resolve)
      } catch (error) {
        outcomes.push(() => reject(error))
      }
    }
    const check = { snapshot, reads: rangeSetOf(Array.from(keys.keys(), rangeAt)), readCount: keys.size }
    if (batch.count > 0) await outbox.deliver(batch.view(), logged(durability), [sentCheckOf(check)])
    for (const settle of outcomes) settle()
  } catch (error) {
    if (isRetryable(error)) return 0
    const group = calls.slice(0, outcomes.length)
    if (group.length === 1 || !isRefusal(error, batch.view())) for (const { reject } of group) reject(error)
    else await inHalves(group, (half) => sendUpdates(store, outbox, half, durability))
  } finally {
    snapshot.release()
  }
  return outcomes.length
}

/** The owner does not say which call of a group is at fault, so each half is tried by itself. */
async function inHalves<Call>(group: Call[], send: (calls: Call[]) => Promise<number>): Promise<void> {
  for (const half of [group.slice(0, group.length >> 1), group.slice(group.length >> 1)]) {
    while (half.length > 0) half.splice(0, await send(half))
  }
}

function valueLeftBy(replacement: Batch, nowMs: number): Current {
  const [operation] = readOperations(replacement.operations)
  const { type, value, expiresAtMs } = parseEntry(operation.type, operation.value)
  return type === 'put' && expiresAtMs > nowMs ? [value, expiresAtMs] : [undefined, NEVER]
}
