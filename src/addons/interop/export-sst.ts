// An ingestible table differs from the engine's own: keys have no keyspace id, every entry is a put at sequence 0,
// and two properties mark it as external.

import { BOUNDS } from '../../api/arguments/bounds.ts'
import { checkLongCallOptions } from '../../api/arguments/call-options.ts'
import { KeyspaceCodec } from '../../api/codec/keyspace-codec.ts'
import { VarveCursor } from '../../api/cursor.ts'
import { internalsOf } from '../../api/internals.ts'
import { PrimaryOrder } from '../../api/ranges/order.ts'
import type { Range } from '../../api/types.ts'
import { concatBytes } from '../../base/bytes.ts'
import { checkFields } from '../../base/checks.ts'
import { PUT } from '../../base/entry.ts'
import { markNotReactive } from '../../base/handle.ts'
import { copyBytes } from '../../base/kinds.ts'
import { KIB, MIB } from '../../base/limits.ts'
import { valueEncodingOf } from '../../encoding/encoding.ts'
import type { CheckedLongCall, LongCallOptions } from '../../engine/contract/event-types.ts'
import { startKernel } from '../../kernel/load.ts'
import { TableBuilder } from '../../kernel/table-builder.ts'
import { finishTable } from '../../lsm/table/finish-table.ts'
import type { AnyKeyspace } from './any-keyspace.ts'
import { EXTERNAL_VERSION } from './table-reader.ts'

const FILE_BYTES = 16 * MIB
const BLOCK_BYTES = 4 * KIB
const DRAIN_BYTES = 256 * KIB
const ENTRIES_PER_REPORT = 1024

const EXTERNAL_PROPERTIES = {
  [EXTERNAL_VERSION]: Uint8Array.of(2, 0, 0, 0),
  'rocksdb.external_sst_file.global_seqno': new Uint8Array(8),
}

type EncodedEntries = AsyncIterable<[key: Uint8Array, value: Uint8Array]>

/**
 * The encoded keys and values of a range, as they are at the call, in tables that RocksDB ingests. Files come in key
 * order and take about 16 MiB; an empty range gives none. Operands are merged, and expiries are left behind.
 */
export function exportSst<K>(
  keyspace: AnyKeyspace<K>,
  range?: Omit<Range<NoInfer<K>>, 'reverse'>,
  options?: LongCallOptions,
): AsyncIterable<Uint8Array<ArrayBuffer>> {
  const { context, codec } = internalsOf(keyspace)
  const checkedOptions = checkLongCallOptions(options)
  // Bounds are written in the keyspace's encoding, but nothing is decoded.
  const keys = { ...codec.keys, read: copyBytes, readAscii: undefined }
  const undecoded = new KeyspaceCodec({ ...codec, keys, values: valueEncodingOf('bytes') }, codec.id)
  const checkedRange = checkFields(range, 'range option', [...BOUNDS, 'snapshot', 'limit'])
  return markNotReactive(
    writeTables(new VarveCursor(context, new PrimaryOrder(undecoded), 'entries', checkedRange), checkedOptions),
  )
}

async function* writeTables(
  entries: EncodedEntries,
  { signal, onProgress, progressEnded }: CheckedLongCall,
): AsyncGenerator<Uint8Array<ArrayBuffer>, void> {
  // An instance of its own, whose memory goes with the export.
  const kernel = await startKernel()
  const builder = new TableBuilder(kernel, BLOCK_BYTES, 'snappy')
  let parts: Uint8Array[] = []
  let fileBytes = 0
  let done = 0
  const endFile = (): Uint8Array<ArrayBuffer>[] => {
    const table = finishTable(kernel, builder, EXTERNAL_PROPERTIES)
    const files = table ? [concatBytes([...parts, table.tail]) as Uint8Array<ArrayBuffer>] : []
    parts = []
    fileBytes = 0
    return files
  }
  for await (const [key, value] of entries) {
    if (signal?.aborted) throw signal.reason
    if (builder.add(key, 0, PUT, value) >= DRAIN_BYTES) {
      const part = builder.drain()
      parts.push(part)
      fileBytes += part.length
    }
    if (++done % ENTRIES_PER_REPORT === 0) onProgress?.({ done })
    if (fileBytes >= FILE_BYTES) yield* endFile()
  }
  signal?.throwIfAborted()
  onProgress?.({ done, total: done })
  await progressEnded()
  yield* endFile()
}
