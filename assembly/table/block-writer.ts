// Compresses a table's data blocks into its output, and lists them in its index.
//
// With LZ4 a table may have a dictionary: the first DICTIONARY_BYTES of its plain data blocks. The blocks that make it
// up do not use it, so a repair can rebuild it from them. Storing it has a cost, so the first blocks are held back
// until there are enough to show whether it pays.
//
//   held record = u64 trailer of the block's last entry, u32 block length, u32 key length, last key
import { DICTIONARY_BYTES, LZ4, UNCOMPRESSED } from '../../src/kernel/constants'
import { Buffer, Bytes } from '../base/bytes'
import { allocate, create, release } from '../base/heap'
import { HASH_TABLE_BYTES, lz4Compress, lz4HashDictionary } from '../compression/lz4'
import { BlockBuilder } from './block-builder'
import { appendStoredBlock, BLOCK_TRAILER_BYTES, reserveStoredBlock, sealStoredBlock } from './stored-block'

const HOLD_BYTES: usize = 256 * 1024
/** The trial compresses this many evenly spaced stretches of the held blocks, with the dictionary and without. */
const TRIAL_COUNT: usize = 4
/** A table that is still growing after the held blocks is expected to reach this many times their size. */
const EXPECTED_GROWTH: u64 = 4
const RECORD_HEADER_BYTES: usize = 16

const handle = memory.data(32, 16)

@unmanaged
export class BlockWriter {
  output: Buffer = changetype<Buffer>(0)
  index: BlockBuilder = changetype<BlockBuilder>(0)
  compression: i32 = 0
  /** The size at which a table is full. No more than this is held back, or a small table would outgrow it. */
  tableBytes: usize = 0
  fileBytes: usize = 0

  isHolding: bool = false
  heldBlocks: Buffer = changetype<Buffer>(0)
  heldRecords: Buffer = changetype<Buffer>(0)
  hasDictionary: bool = false
  /** The dictionary, and then the block that is being compressed. */
  window: Buffer = changetype<Buffer>(0)
  dictionaryTable: usize = 0

  static create(compression: i32): BlockWriter {
    const writer = create<BlockWriter>()
    writer.output = Buffer.create()
    writer.index = BlockBuilder.create(1)
    writer.compression = compression
    writer.tableBytes = usize.MAX_VALUE
    writer.heldBlocks = Buffer.create()
    writer.heldRecords = Buffer.create()
    writer.window = Buffer.create()
    if (compression === LZ4) writer.dictionaryTable = allocate(HASH_TABLE_BYTES)
    writer.startTable()
    return writer
  }

  free(): void {
    this.output.free()
    this.index.free()
    this.heldBlocks.free()
    this.heldRecords.free()
    this.window.free()
    release(this.dictionaryTable)
    release(changetype<usize>(this))
  }

  startTable(): void {
    this.index.reset()
    this.fileBytes = 0
    this.isHolding = this.compression === LZ4
    this.hasDictionary = false
  }

  addDataBlock(contents: Buffer, lastKey: Buffer, lastTrailer: u64): void {
    if (!this.isHolding) {
      this.writeDataBlock(
        contents.start,
        contents.length,
        this.hasDictionary,
        lastKey.start,
        lastKey.length,
        lastTrailer,
      )
      return
    }
    this.heldBlocks.append(contents.start, contents.length)
    const record = this.heldRecords.extend(RECORD_HEADER_BYTES)
    store<u64>(record, lastTrailer)
    store<u32>(record, contents.length, 8)
    store<u32>(record, lastKey.length, 12)
    this.heldRecords.append(lastKey.start, lastKey.length)
    if (this.heldBlocks.length >= min(HOLD_BYTES, this.tableBytes)) this.writeHeldBlocks(EXPECTED_GROWTH)
  }

  endData(): void {
    if (this.isHolding) this.writeHeldBlocks(1)
  }

  /** Writes a block that is not a data block. Returns its stored size, without the trailer. */
  writeMetaBlock(contents: usize, length: usize, mayCompress: bool): usize {
    const size = appendStoredBlock(this.output, contents, length, mayCompress ? this.compression : UNCOMPRESSED)
    this.fileBytes += size + BLOCK_TRAILER_BYTES
    return size
  }

  /** Returns the stored size: 0 where the table has no dictionary. */
  writeDictionary(): usize {
    return this.hasDictionary ? this.writeMetaBlock(this.window.start, DICTIONARY_BYTES, false) : 0
  }

  writeHeldBlocks(growth: u64): void {
    const records = this.heldRecords
    this.isHolding = false
    this.hasDictionary = this.dictionaryPays(growth)
    let offset: usize = 0
    for (let record = records.start; record < records.start + records.length; ) {
      const length = load<usize>(record, 8)
      const keyLength = load<usize>(record, 12)
      const key = record + RECORD_HEADER_BYTES
      const usesDictionary = this.hasDictionary && offset >= <usize>DICTIONARY_BYTES
      this.writeDataBlock(this.heldBlocks.start + offset, length, usesDictionary, key, keyLength, load<u64>(record))
      offset += length
      record = key + keyLength
    }
    records.length = 0
    this.heldBlocks.length = 0
  }

  /** Sets the dictionary up, and tries it on some of the held blocks. */
  dictionaryPays(growth: u64): bool {
    const held = this.heldBlocks
    const blockBytes = load<usize>(this.heldRecords.start, 8)
    const first = max<usize>(DICTIONARY_BYTES, blockBytes)
    if (held.length < first + max<usize>(DICTIONARY_BYTES, blockBytes)) return false
    this.window.assign(held.start, DICTIONARY_BYTES)
    lz4HashDictionary(this.window.start, DICTIONARY_BYTES, this.dictionaryTable)

    const stride = (held.length - first - blockBytes) / TRIAL_COUNT
    let savedBytes: i64 = 0
    for (let trial: usize = 1; trial <= TRIAL_COUNT; trial++) {
      const sample = held.start + first + trial * stride
      const without = lz4Compress(sample, blockBytes, reserveStoredBlock(this.output, blockBytes), 0, 0)
      savedBytes += <i64>without - <i64>this.compressWithDictionary(sample, blockBytes)
    }
    const expectedBytes = <i64>(<u64>(held.length - first) * growth)
    return savedBytes * expectedBytes > <i64>DICTIONARY_BYTES * <i64>(TRIAL_COUNT * blockBytes)
  }

  compressWithDictionary(contents: usize, length: usize): usize {
    const window = this.window
    window.length = DICTIONARY_BYTES
    window.append(contents, length)
    const target = reserveStoredBlock(this.output, length)
    return lz4Compress(window.start + DICTIONARY_BYTES, length, target, DICTIONARY_BYTES, this.dictionaryTable)
  }

  writeDataBlock(block: usize, length: usize, usesDictionary: bool, key: usize, keyLength: usize, trailer: u64): void {
    const size = usesDictionary
      ? sealStoredBlock(this.output, this.compressWithDictionary(block, length), LZ4, block, length)
      : appendStoredBlock(this.output, block, length, this.compression)
    const handleEnd = Bytes.writeVarint(Bytes.writeVarint(handle, this.fileBytes), size)
    this.index.add(key, keyLength, trailer, handle, handleEnd - handle)
    this.fileBytes += size + BLOCK_TRAILER_BYTES
  }
}
