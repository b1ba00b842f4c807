// Ends a table that the kernel has built up to its index and dictionary.

import { ByteWriter } from '../../base/byte-writer.ts'
import { NEVER } from '../../base/entry.ts'
import { takeChunk } from '../../base/memory/chunks.ts'
import { BLOCK_TRAILER_BYTES, packBlock } from '../../kernel/blocks.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import type { BuiltTable, TableBuilder } from '../../kernel/table-builder.ts'
import { type BlockHandle, encodeFooter, encodeVarints, endOf } from './format.ts'
import type { TableSummary } from './summary.ts'

/** RocksDB's verifier aborts on a meta block unless it knows the start of its name. */
export const FILTER_BLOCK = 'fullfilter.varve.Bloom'
export const DICTIONARY_BLOCK = 'rocksdb.compression_dict'
export const PROPERTIES_BLOCK = 'rocksdb.properties'

const EXPIRY_STEPS = 8
const EXPIRY_SAMPLES = 256

const ascii = (text: string): Uint8Array => Uint8Array.from(text, (character) => character.charCodeAt(0))

/** A block whose keys are plain names, in order. */
function namedBlock(entries: Record<string, Uint8Array>): Uint8Array {
  const out = new ByteWriter()
  for (const name of Object.keys(entries).sort()) {
    out.raw(encodeVarints(0, name.length, entries[name].length))
    out.raw(ascii(name))
    out.raw(entries[name])
  }
  out.fixed(0, 4)
  out.fixed(1, 4)
  return out.view()
}

function propertiesOf(built: BuiltTable): Record<string, Uint8Array> {
  return {
    'rocksdb.comparator': ascii('leveldb.BytewiseComparator'),
    'rocksdb.data.size': encodeVarints(built.dataBytes),
    'rocksdb.deleted.keys': encodeVarints(built.deletes),
    'rocksdb.merge.operands': encodeVarints(built.operands),
    'rocksdb.num.data.blocks': encodeVarints(built.blockCount),
    'rocksdb.num.entries': encodeVarints(built.entries),
    'rocksdb.raw.key.size': encodeVarints(built.keyBytes + 8 * built.entries),
    'rocksdb.raw.value.size': encodeVarints(built.valueBytes),
  }
}

/** Samples at even steps of bytes, so that a large entry weighs more. */
function expirySteps(notes: Float64Array, expiringBytes: number): number[] {
  const samples: number[] = []
  let latestMs = 0
  let passedBytes = 0
  for (let i = 0; i < notes.length; i += 3) {
    if (notes[i] === NEVER) continue
    latestMs = Math.max(latestMs, notes[i])
    passedBytes += notes[i + 2]
    while (samples.length * expiringBytes < passedBytes * EXPIRY_SAMPLES) samples.push(notes[i])
  }
  if (samples.length === 0) return []
  samples.sort((a, b) => a - b)[EXPIRY_SAMPLES - 1] = latestMs
  return samples.filter((_, i) => (i + 1) % (EXPIRY_SAMPLES / EXPIRY_STEPS) === 0)
}

function summarize(built: BuiltTable, bytes: number): TableSummary {
  const { notes, filterBytes, indexBytes, dictionaryBytes, blockCount, keyBytes, valueBytes, ...counts } = built
  const segments = new Map<number, number>()
  let logicalBytes = keyBytes + valueBytes
  let expiringBytes = 0
  for (let i = 0; i < notes.length; i += 3) {
    if (notes[i] !== NEVER) expiringBytes += notes[i + 2]
    if (notes[i + 1] < 0) continue
    segments.set(notes[i + 1], (segments.get(notes[i + 1]) ?? 0) + notes[i + 2])
    logicalBytes += notes[i + 2]
  }
  const expiryStepsMs = expirySteps(notes, expiringBytes)
  return { ...counts, bytes, logicalBytes, expiringBytes, expiryStepsMs, segmentBytes: [...segments] }
}

/** The table's last bytes, and what it holds. Undefined where the builder has no entry. */
export function finishTable(
  kernel: Kernel,
  builder: TableBuilder,
  extraProperties?: Record<string, Uint8Array>,
): { tail: Uint8Array; summary: TableSummary } | undefined {
  const built = builder.finish()
  if (!built) return undefined
  const drained = builder.borrowOutput()
  const out = new ByteWriter(takeChunk(drained.length + 512))
  out.raw(drained)

  const index = { offset: built.dataBytes + built.filterBytes + BLOCK_TRAILER_BYTES, size: built.indexBytes }
  const dictionary = built.dictionaryBytes ? { offset: endOf(index), size: built.dictionaryBytes } : undefined
  const tailOffset = endOf(dictionary ?? index) - out.length
  const addBlock = (entries: Record<string, Uint8Array>): BlockHandle => {
    const contents = namedBlock(entries)
    const handle = { offset: tailOffset + out.length, size: contents.length }
    out.raw(packBlock(kernel, contents))
    return handle
  }
  const properties = addBlock({ ...propertiesOf(built), ...extraProperties })
  const metaindex = addBlock({
    [FILTER_BLOCK]: encodeVarints(built.dataBytes, built.filterBytes),
    ...(dictionary && { [DICTIONARY_BLOCK]: encodeVarints(dictionary.offset, dictionary.size) }),
    [PROPERTIES_BLOCK]: encodeVarints(properties.offset, properties.size),
  })
  out.raw(encodeFooter({ metaindex, index }))
  return { tail: out.view(), summary: summarize(built, tailOffset + out.length) }
}
