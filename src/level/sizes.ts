// How many stored bytes a range of keys takes: whole tables by the manifest, parts of tables by their indexes.

import { ByteReader } from '../base/byte-reader.ts'
import { compareBytes, type KeyRange } from '../base/bytes.ts'
import { corrupt } from '../base/errors.ts'
import { fileName } from '../base/file-names.ts'
import { weightOf } from '../compaction/plan/tables.ts'
import type { PinnedFiles, Store } from '../engine/store.ts'
import { listBlock, packBlock, unpackSnappy } from '../kernel/blocks.ts'
import type { Kernel } from '../kernel/kernel.ts'
import { startKernel } from '../kernel/load.ts'
import type { TableMeta } from '../manifest/version.ts'
import { BLOCK_TRAILER_BYTES, decodeFooter, readHandle } from '../table/format.ts'

interface BlockStart {
  lastKey: Uint8Array
  offset: number
}

/** Query planners ask about the same few tables over and over. */
const KEPT_INDEXES = 32

let sharedKernel: Kernel | undefined

export class Sizes {
  readonly #store: Store
  /** By table number, least recently used first. */
  readonly #indexes = new Map<number, BlockStart[]>()

  constructor(store: Store) {
    this.#store = store
  }

  /** A table's filter, index and large values are shared out among its data blocks. */
  async bytesIn({ start, end }: KeyRange): Promise<number> {
    const files = await this.#store.pinFiles()
    try {
      let bytes = 0
      for (const table of files.manifest.version.levels.flat()) {
        const dataBytes = (await this.#offsetOf(end, table, files)) - (await this.#offsetOf(start, table, files))
        const wholeBytes = weightOf(table)
        if (dataBytes > 0) bytes += (wholeBytes * dataBytes) / table.dataBytes
      }
      return Math.round(bytes)
    } finally {
      files.release()
    }
  }

  /** Where the block starts in which `key` would lie. */
  async #offsetOf(key: Uint8Array, table: TableMeta, files: PinnedFiles): Promise<number> {
    if (compareBytes(key, table.smallest) <= 0) return 0
    if (compareBytes(key, table.largest) > 0) return table.dataBytes
    const blocks = this.#indexes.get(table.number) ?? (await readIndex(table, files))
    this.#indexes.delete(table.number)
    this.#indexes.set(table.number, blocks)
    const [oldest] = this.#indexes.keys()
    if (this.#indexes.size > KEPT_INDEXES) this.#indexes.delete(oldest)
    return blocks.find(({ lastKey }) => compareBytes(lastKey, key) >= 0)?.offset ?? table.dataBytes
  }
}

async function readIndex({ number, bytes, dataBytes }: TableMeta, files: PinnedFiles): Promise<BlockStart[]> {
  const name = fileName('sst', number)
  sharedKernel ??= await startKernel()
  const tail = await files.read(name, dataBytes, bytes - dataBytes)
  const handle = decodeFooter(tail)?.index
  if (!handle) throw corrupt(name, 'its footer is not valid')
  const stored = tail.subarray(handle.offset - dataBytes).subarray(0, handle.size + BLOCK_TRAILER_BYTES)
  const isCompressed = stored[handle.size] !== 0
  const body = stored.subarray(0, handle.size)
  const contents = isCompressed ? unpackSnappy(sharedKernel, body) : body
  // Packing is deterministic, so packing the block again checks its checksum.
  const isSound = contents && compareBytes(packBlock(sharedKernel, contents, isCompressed), stored) === 0
  const entries = isSound && listBlock(sharedKernel, contents)
  if (!entries) throw corrupt(name, 'its index fails its checks')
  return entries.map(({ key, value }) => ({ lastKey: key, offset: readHandle(new ByteReader(value)).offset }))
}
