// How many stored bytes a range of keys takes: whole tables by the manifest, parts of tables by their indexes.

import { compareBytes, type KeyRange } from '../base/bytes.ts'
import type { PinnedFiles, Store } from '../engine/contract/store.ts'
import type { Kernel } from '../kernel/kernel.ts'
import { startKernel } from '../kernel/load.ts'
import { weightOf } from '../lsm/compaction/picker/tables.ts'
import type { TableMeta } from '../lsm/manifest/version.ts'
import { fileOf, type IndexedBlock, readIndex } from './table-file.ts'
import { whilePinned } from './tool-context.ts'

/** Query planners ask about the same few tables over and over. */
const KEPT_INDEXES = 32

let sharedKernel: Kernel | undefined

export class Sizes {
  readonly #store: Store
  /** By table number, least recently used first. */
  readonly #indexes = new Map<number, IndexedBlock[]>()

  constructor(store: Store) {
    this.#store = store
  }

  /** A table's filter, index and large values are shared out among its data blocks. */
  bytesIn({ start, end }: KeyRange): Promise<number> {
    return whilePinned(this.#store.pinFiles(), async (files) => {
      let bytes = 0
      for (const table of files.manifest.version.levels.flat()) {
        const dataBytes = (await this.#offsetOf(end, table, files)) - (await this.#offsetOf(start, table, files))
        if (dataBytes > 0) bytes += (weightOf(table) * dataBytes) / table.dataBytes
      }
      return Math.round(bytes)
    })
  }

  /** Where the block starts in which `key` would lie. */
  async #offsetOf(key: Uint8Array, table: TableMeta, files: PinnedFiles): Promise<number> {
    if (compareBytes(key, table.smallest) <= 0) return 0
    if (compareBytes(key, table.largest) > 0) return table.dataBytes
    sharedKernel ??= await startKernel()
    const source = { kernel: sharedKernel, read: files.read.bind(files) }
    const blocks = this.#indexes.get(table.number) ?? (await readIndex(source, fileOf(table))).blocks
    this.#indexes.delete(table.number)
    this.#indexes.set(table.number, blocks)
    const [oldest] = this.#indexes.keys()
    if (this.#indexes.size > KEPT_INDEXES) this.#indexes.delete(oldest)
    return blocks.find(({ lastKey }) => compareBytes(lastKey, key) >= 0)?.offset ?? table.dataBytes
  }
}
