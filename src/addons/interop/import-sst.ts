// A table is a set of changes, and an import applies them as RocksDB's ingestion would: range deletes first, and
// then, for each key, the versions that neither a newer version nor one of those range deletes hides.

import { compareBytes, NO_BYTES } from '../../base/bytes.ts'
import { wrong } from '../../base/checks.ts'
import { DELETE, EXTENDED, MERGE, PUT } from '../../base/entry.ts'
import { asFailure } from '../../base/errors.ts'
import { bytesOf, isBytes, kindOf } from '../../base/kinds.ts'
import type { LongCallOptions } from '../../engine/contract/event-types.ts'
import type { Entry } from '../../lsm/table/merge-runs.ts'
import { RANGE_DELETE } from '../../lsm/wal/write-batch.ts'
import type { AnyKeyspace } from './any-keyspace.ts'
import { type Imported, Importer } from './importer.ts'
import { inOrder } from './in-order.ts'
import { type SourceFile, unsupported } from './source.ts'
import { openForeignTable, startDecoders } from './table-reader.ts'

const SINGLE_DELETE = 7
const UNREADABLE_TYPES: Record<number, string> = { [EXTENDED]: 'values in blob files', 22: 'wide columns' }

/**
 * Applies a RocksDB or LevelDB table to a keyspace: its puts, merge operands, deletes and range deletes. The whole
 * table is checked before anything is written. A Blob is read piece by piece.
 */
export async function importSst(
  bytes: Uint8Array | ArrayBuffer | Blob,
  keyspace: AnyKeyspace,
  options?: LongCallOptions,
): Promise<Imported> {
  return importTable(fileOf(bytes), keyspace, options)
}

export function importTable(file: SourceFile, keyspace: AnyKeyspace, options?: LongCallOptions): Promise<Imported> {
  const importer = new Importer(keyspace, options, 'any')
  return importer.run(async () => {
    const table = await openForeignTable(file, await startDecoders())
    const tombstones = (await table.rangeTombstones()).filter(({ key, value }) => compareBytes(key, value) < 0)
    await importer.checkThenAdd(file.bytes, async function* (onRead) {
      yield tombstones.map((tombstone) => ({ ...tombstone, type: RANGE_DELETE }))
      const run = { name: file.name, smallest: NO_BYTES, blocks: () => table.blocks(onRead) }
      yield* visibleChanges(file.name, inOrder([run]), tombstones)
    })
  })
}

function fileOf(given: unknown): SourceFile {
  const name = 'The table'
  if (given instanceof Blob) {
    const read = (offset: number, length: number) =>
      given
        .slice(offset, offset + length)
        .arrayBuffer()
        .then(bytesOf, (error) => Promise.reject(asFailure(error, 'Reading the table')))
    return { name, bytes: given.size, read }
  }
  if (!isBytes(given) && !(given instanceof Object && kindOf(given) === 'ArrayBuffer')) {
    throw wrong(name, 'a Uint8Array, an ArrayBuffer or a Blob', given)
  }
  const bytes = bytesOf(given)
  return { name, bytes: bytes.length, read: async (offset, length) => bytes.subarray(offset, offset + length) }
}

/** Makes the function that gives the newest sequence among the tombstones over a key. Keys must come in order. */
function coverOf(tombstones: readonly Entry[]): (key: Uint8Array) => number {
  const waiting = tombstones.toSorted((a, b) => compareBytes(b.key, a.key))
  let open: Entry[] = []
  return (key) => {
    while (waiting.length > 0 && compareBytes(waiting[waiting.length - 1].key, key) <= 0) {
      open.push(...waiting.splice(-1))
    }
    if (open.length > 0) open = open.filter(({ value: end }) => compareBytes(key, end) < 0)
    return open.reduce((newest, { sequence }) => Math.max(newest, sequence), 0)
  }
}

/** For each key, oldest first: the newest put or delete, and the operands above it. */
async function* visibleChanges(
  file: string,
  stretches: AsyncIterable<Entry[]>,
  tombstones: readonly Entry[],
): AsyncGenerator<Entry[], void> {
  const clearedAt = coverOf(tombstones)
  let key: Uint8Array | undefined
  let stack: Entry[] = []
  let hiddenBelow = 0
  for await (const versions of stretches) {
    const changes: Entry[] = []
    for (const version of versions) {
      if (!key || compareBytes(key, version.key) !== 0) {
        for (const change of stack.reverse()) changes.push(change)
        stack = []
        key = version.key
        hiddenBelow = clearedAt(key)
      }
      if (version.sequence < hiddenBelow) continue
      const type = version.type === SINGLE_DELETE ? DELETE : version.type
      if (type !== PUT && type !== MERGE && type !== DELETE) {
        const what = UNREADABLE_TYPES[type] ?? `entries of type ${type}`
        throw unsupported(file, what, 'Write the values to a table of plain puts')
      }
      stack.push({ ...version, type })
      if (type !== MERGE) hiddenBelow = Infinity
    }
    yield changes
  }
  yield stack.reverse()
}
