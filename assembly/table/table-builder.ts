// Turns sorted entries into the front of a table. The host drains `output` as it fills, and adds the rest.
//
//   data block*, filter, index, dictionary? | properties, metaindex, footer
//
// The index is a block with an entry for each data block: its last key, then varint offset and varint size.
// A bare builder makes only data blocks, each as a u32 length and its contents.

import { BARE } from '../../src/kernel/constants'
import * as Slot from '../../src/kernel/result-slots'
import { Buffer, readVarint, varintEnd } from '../base/bytes'
import { ADDRESS, DELETE, expiresAt, MERGE, NEVER, PUT, payload, payloadLength, ValueKind } from '../base/entry'
import { xxHash64 } from '../base/hash'
import { create, release } from '../base/heap'
import { setResult, setResultSpan } from '../base/result'
import { BlockBuilder } from './block-builder'
import { BlockWriter } from './block-writer'
import { buildFilter, filterBytesFor } from './bloom'

/** The host copies each chunk into a buffer of its own, and Chromium allocates a few large ones faster than many. */
const CHUNK_BYTES: usize = 1 << 20
/**
 * Bare blocks go to no file, so their chunks are small enough to stay in the processor's cache until they are copied.
 */
const BARE_CHUNK_BYTES: usize = 1 << 17

@unmanaged
export class TableBuilder {
  data: BlockBuilder = changetype<BlockBuilder>(0)
  writer: BlockWriter = changetype<BlockWriter>(0)
  keyHashes: Buffer = changetype<Buffer>(0)
  firstKey: Buffer = changetype<Buffer>(0)
  /** Three f64 for each entry with an expiry or an address: the expiry, the segment or -1, and its bytes. */
  notes: Buffer = changetype<Buffer>(0)
  blockBytes: usize = 0
  isBare: bool = false
  /** Whether the table is full or its output is worth draining. */
  needsHost: bool = false

  blockCount: u32 = 0
  entries: u32 = 0
  deletes: u32 = 0
  operands: u32 = 0
  shadowed: u32 = 0
  keyBytes: u64 = 0
  valueBytes: u64 = 0
  minSequence: u64 = 0
  maxSequence: u64 = 0
  lastTrailer: u64 = 0

  @inline
  get isFull(): bool {
    return this.writer.fileBytes >= this.writer.tableBytes
  }

  add(key: usize, keyLength: usize, trailer: u64, sequence: u64, value: usize, valueLength: usize): void {
    this.addInline(key, keyLength, trailer, sequence, value, valueLength)
  }

  /** `sequence` is the entry's true one; the trailer may carry zero instead. */
  @inline
  addInline(key: usize, keyLength: usize, trailer: u64, sequence: u64, value: usize, valueLength: usize): void {
    const first = this.entries === 0
    const repeated = this.data.add(key, keyLength, trailer, value, valueLength) && !first
    if (!this.isBare) {
      if (first) {
        this.firstKey.assign(key, keyLength)
        this.minSequence = sequence
      }
      if (!repeated) store<u64>(this.keyHashes.extend(8), xxHash64(key, keyLength))
      else if (<u8>this.lastTrailer !== MERGE) this.shadowed++
      this.keyBytes += keyLength
      this.valueBytes += valueLength
      this.minSequence = min(this.minSequence, trailer >> 8)
      this.maxSequence = max(this.maxSequence, sequence)
      if (<u8>trailer !== PUT) this.note(keyLength, trailer, value, valueLength)
    }
    this.entries++
    this.lastTrailer = trailer
    if (this.data.bytes >= this.blockBytes) this.endBlock()
  }

  note(keyLength: usize, trailer: u64, value: usize, valueLength: usize): void {
    const kind = ValueKind.read(trailer, value, valueLength)
    if (kind === DELETE) this.deletes++
    if (kind === MERGE) this.operands++
    if (kind !== ADDRESS && expiresAt === NEVER) return
    const at = this.notes.extend(24)
    store<f64>(at, expiresAt)
    store<f64>(at, -1, 8)
    store<f64>(at, <f64>(keyLength + valueLength), 16)
    if (kind !== ADDRESS) return
    const end = payload + payloadLength
    store<f64>(at, <f64>readVarint(payload, end), 8)
    readVarint(varintEnd, end)
    store<f64>(at, <f64>readVarint(varintEnd, end), 16)
  }

  endBlock(): void {
    const data = this.data
    const contents = data.contents
    if (contents.length === 0) return
    data.finish()
    if (this.isBare) {
      store<u32>(this.writer.output.extend(4), contents.length)
      this.writer.output.append(contents.start, contents.length)
    } else {
      this.writer.addDataBlock(contents, data.lastKey, this.lastTrailer)
      this.blockCount++
    }
    data.reset()
    this.needsHost = this.isFull || this.writer.output.length >= (this.isBare ? BARE_CHUNK_BYTES : CHUNK_BYTES)
  }

  writeMetaBlocks(): void {
    const writer = this.writer
    const filter = this.data.contents
    const keyCount = this.keyHashes.length >> 3
    writer.endData()
    setResult(Slot.DATA_BYTES, writer.fileBytes)
    buildFilter(filter.extend(filterBytesFor(keyCount)), this.keyHashes.start, keyCount)
    setResult(Slot.FILTER_BYTES, writer.writeMetaBlock(filter.start, filter.length, false))
    writer.index.finish()
    setResult(Slot.INDEX_BYTES, writer.writeMetaBlock(writer.index.contents.start, writer.index.contents.length, true))
    setResult(Slot.DICTIONARY_SIZE, writer.writeDictionary())
  }
}

export function builderCreate(blockBytes: usize, restartInterval: i32, compression: i32): TableBuilder {
  const builder = create<TableBuilder>()
  builder.data = BlockBuilder.create(restartInterval)
  builder.writer = BlockWriter.create(compression)
  builder.keyHashes = Buffer.create()
  builder.firstKey = Buffer.create()
  builder.notes = Buffer.create()
  builder.blockBytes = blockBytes
  builder.isBare = compression === BARE
  return builder
}

export function builderFree(builder: TableBuilder): void {
  builder.data.free()
  builder.writer.free()
  builder.keyHashes.free()
  builder.firstKey.free()
  builder.notes.free()
  release(changetype<usize>(builder))
}

/** The value follows the key. Returns how many bytes wait in the output. */
export function builderAdd(
  builder: TableBuilder,
  key: usize,
  keyLength: usize,
  valueLength: usize,
  sequence: f64,
  type: u32,
): usize {
  builder.add(key, keyLength, ((<u64>sequence) << 8) | type, <u64>sequence, key + keyLength, valueLength)
  return builder.writer.output.length
}

/** Puts the output in the result slots, and empties it. */
export function builderDrain(builder: TableBuilder): void {
  setResultSpan(Slot.BYTES, builder.writer.output.start, builder.writer.output.length)
  builder.writer.output.length = 0
  builder.needsHost = builder.isFull
}

/** Ends the table, puts its counts in the result slots and starts the next. False, doing nothing, if it is empty. */
export function builderFinish(builder: TableBuilder): bool {
  if (builder.entries === 0) return false
  builder.endBlock()
  if (!builder.isBare) builder.writeMetaBlocks()
  setResult(Slot.BLOCK_COUNT, builder.blockCount)
  setResult(Slot.COUNT, builder.entries)
  setResult(Slot.DELETES, builder.deletes)
  setResult(Slot.OPERANDS, builder.operands)
  setResult(Slot.SHADOWED, builder.shadowed)
  setResult(Slot.KEY_BYTES, builder.keyBytes)
  setResult(Slot.VALUE_BYTES, builder.valueBytes)
  setResult(Slot.MIN_SEQUENCE, builder.minSequence)
  setResult(Slot.SEQUENCE, builder.maxSequence)
  setResultSpan(Slot.KEY, builder.firstKey.start, builder.firstKey.length)
  setResultSpan(Slot.LARGEST_KEY, builder.data.lastKey.start, builder.data.lastKey.length)
  setResultSpan(Slot.BYTES, builder.notes.start, builder.notes.length)

  builder.data.reset()
  builder.writer.startTable()
  builder.needsHost = false
  builder.keyHashes.length = 0
  builder.notes.length = 0
  const counters = offsetof<TableBuilder>('blockCount')
  memory.fill(changetype<usize>(builder) + counters, 0, offsetof<TableBuilder>() - counters)
  return true
}
