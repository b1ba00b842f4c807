// Copies the live records of some value files into a new one. It never writes to the tree, so it cannot race a write.

import { type ReadRequest, readAsync } from '../../base/async/read-coroutine.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { ALL_KEYS, NO_BYTES } from '../../base/bytes.ts'
import { parseEntry, type ValueAddress } from '../../base/entry.ts'
import { MIB } from '../../base/limits.ts'
import { ADDRESSES, BYPASS_CACHE, DONE, PAUSED, STORED, STORED_ENTRY } from '../../kernel/constants.ts'
import { DbIterator, LATEST } from '../../kernel/db-iterator.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { KernelReadState } from '../../kernel/read-state.ts'
import type { TableMeta, ValueFile, Version } from '../manifest/version.ts'
import { TableCache } from '../table/table-cache.ts'
import type { ValueReader } from './reader.ts'
import { compareAddresses, encodeHints } from './record.ts'

export interface GcIo {
  read(request: ReadRequest): Promise<Uint8Array>
  /** Takes over the bytes. */
  write(bytes: Uint8Array, ends: boolean): Promise<void>
  /** Ends a time slice, and throws once the job is cancelled. */
  pause(): Promise<void> | undefined
}

/** Calls `visit` with each address that the table holds, hidden or not. */
async function visitAddresses(
  kernel: Kernel,
  table: TableMeta,
  io: Omit<GcIo, 'write'>,
  visit: (address: ValueAddress, key: Uint8Array) => void,
): Promise<void> {
  const tables = new TableCache(kernel)
  const state = new KernelReadState(kernel, { runs: [[tables.handleOf(table)]] })
  const iterator = new DbIterator(state, STORED | ADDRESSES | BYPASS_CACHE, LATEST, 0, MIB, MIB)
  // The iterator goes on in the same step as the read ends, before anything can evict what was read.
  function* advance() {
    let status = iterator.run()
    for (; status !== DONE && status !== PAUSED && status !== STORED_ENTRY; status = iterator.run()) {
      yield* tables.serveIterator(iterator, status)
    }
    if (status === STORED_ENTRY) {
      const { key, kind, value = NO_BYTES } = iterator.takeRequest()
      visit(parseEntry(kind, value).address as ValueAddress, key)
    }
    return status
  }
  try {
    iterator.seek(ALL_KEYS.start, ALL_KEYS.end)
    while ((await readAsync(advance(), io.read)) !== DONE) await io.pause()
  } finally {
    iterator.free()
    state.free()
    tables.forgetAll()
  }
}

/** Records are copied as they are, so a damaged one goes on failing its own key's reads. */
export async function copyLiveRecords(
  kernel: Kernel,
  reader: ValueReader,
  version: Version,
  files: readonly ValueFile[],
  io: GcIo,
): Promise<Omit<ValueFile, 'number'>> {
  const segments = new Set(files.flatMap((file) => file.segments))
  const live: ValueAddress[] = []
  for (const table of version.levels.flat()) {
    if (!table.segmentBytes.some(([segment]) => segments.has(segment))) continue
    await visitAddresses(kernel, table, io, (address) => segments.has(address.segment) && live.push(address))
  }
  live.sort(compareAddresses)

  // Neighbouring records are read together.
  const stretches: ReadRequest[] = []
  for (const address of live) {
    const place = await readAsync(reader.locate(files, address), io.read)
    const last = stretches.at(-1)
    const adjoins = last?.name === place.name && last.offset + last.length === place.offset
    if (adjoins && last.length < MIB) last.length += place.length
    else stretches.push(place)
  }
  let out = new ByteWriter()
  let recordBytes = 0
  for (const stretch of stretches) {
    if (out.length >= MIB) {
      await io.write(out.view(), false)
      out = new ByteWriter(2 * MIB)
    }
    out.raw(await io.read(stretch))
    recordBytes += stretch.length
    await io.pause()
  }
  const hints = encodeHints(kernel, live)
  out.raw(hints)
  await io.write(out.view(), true)
  return { bytes: recordBytes + hints.length, recordBytes, segments: [...new Set(live.map(({ segment }) => segment))] }
}
