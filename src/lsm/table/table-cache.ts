import type { ReadCoroutine, ReadRequest } from '../../base/async/read-coroutine.ts'
import { corrupt, type VarveError } from '../../base/errors.ts'
import { fileName } from '../../base/file-names.ts'
import { KIB } from '../../base/limits.ts'
import { BLOCK_TRAILER_BYTES } from '../../kernel/blocks.ts'
import { CORRUPT, NEED_INDEX } from '../../kernel/constants.ts'
import type { DbIterator } from '../../kernel/db-iterator.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import type { LookupStop } from '../../kernel/read-state.ts'
import { TableHandle } from '../../kernel/table.ts'
import { decodeFooter, dictionaryOf, endOf } from './format.ts'
import type { TableSummary } from './summary.ts'

const REGION_BYTES = 512 * KIB
const RECENT_MISSES = 8

type StoredTable = TableSummary & { number: number }

interface OpenTable {
  name: string
  stored: StoredTable
  handle: TableHandle
  /** True while one is being read ahead, and false afterwards. */
  regions: Map<string, boolean>
}

/** The tables that a kernel knows, and how to fetch what it finds missing in them. */
export class TableCache {
  readonly #kernel: Kernel
  readonly #byNumber = new Map<number, OpenTable>()
  readonly #byAddress = new Map<number, OpenTable>()
  readonly #readsAhead: boolean
  #recentMisses: string[] = []

  constructor(kernel: Kernel, cacheBytes = 0) {
    this.#kernel = kernel
    this.#readsAhead = cacheBytes >= 8 * REGION_BYTES
  }

  handleOf(stored: StoredTable): TableHandle {
    let table = this.#byNumber.get(stored.number)
    if (!table) {
      const handle = new TableHandle(this.#kernel, stored)
      table = { name: fileName('sst', stored.number), stored, handle, regions: new Map() }
      this.#byNumber.set(stored.number, table)
      this.#byAddress.set(table.handle.address, table)
    }
    return table.handle
  }

  /** Frees a table that no read state lists any more, with its cached blocks. */
  forget(number: number): void {
    const table = this.#byNumber.get(number)
    if (!table) return
    this.#byNumber.delete(number)
    this.#byAddress.delete(table.handle.address)
    table.handle.free()
  }

  forgetAll(): void {
    for (const number of this.#byNumber.keys()) this.forget(number)
  }

  /** Answers an iterator's NEED_INDEX, NEED_BLOCKS or CORRUPT. */
  *serveIterator(iterator: DbIterator, status: number): ReadCoroutine<void> {
    const address = iterator.table
    const table = this.#byAddress.get(address)
    if (!table || status === CORRUPT) throw damaged(table)
    if (status === NEED_INDEX) return yield* loadIndex(table)
    const { name } = table
    const { offset, length, blockOffset, blockLength, followingLength } = iterator.windowRequest
    try {
      iterator.supplyWindow(address, offset, yield { name, offset, length, followingLength })
    } catch (error) {
      // The fault may lie in bytes that were only read ahead.
      if (length === blockLength) throw error
      iterator.supplyWindow(address, blockOffset, yield { name, offset: blockOffset, length: blockLength })
    }
  }

  /** Answers a lookup likewise. Whole pages are read and cached, since part of one costs as much. */
  *serveLookup(stop: LookupStop, status: number, pageBytes: number): ReadCoroutine<void> {
    const table = this.#byAddress.get(stop.table)
    if (!table || status === CORRUPT) throw damaged(table)
    if (status === NEED_INDEX) return yield* loadIndex(table)
    table.handle.pinIndex(1)
    try {
      if (pageBytes > 1 && this.#readsAhead && (yield* this.#readAround(table, stop))) return
      const request = aligned(table, stop, pageBytes)
      if (!table.handle.cacheBlocks(stop.block, yield request, request.offset)) throw damaged(table)
    } finally {
      table.handle.pinIndex(-1)
    }
  }

  /**
   * Where misses cluster, caches the whole region of this one: many pages in one read cost far less than a read each.
   * That is done once for a region, so a cache that cannot keep it wastes little. Returns whether it has been done.
   */
  *#readAround(table: OpenTable, stop: LookupStop): ReadCoroutine<boolean> {
    const request = aligned(table, stop, REGION_BYTES)
    const region = `${table.name} ${request.offset} ${request.length}`
    const isCluster = table.regions.get(region) ?? this.#recentMisses.includes(region)
    this.#recentMisses = [region, ...this.#recentMisses.slice(0, RECENT_MISSES - 1)]
    if (!isCluster) return false
    table.regions.set(region, true)
    try {
      const stored = yield request
      // Of the lookups that have shared the read, the first caches it.
      return !table.regions.get(region) || table.handle.cacheBlocks(stop.block, stored, request.offset)
    } catch {
      // The fault may lie in bytes that were only read ahead.
      return false
    } finally {
      table.regions.set(region, false)
    }
  }
}

/** The read of a block, widened to multiples of `bytes`. */
function aligned({ name, stored }: OpenTable, { offset, length }: LookupStop, bytes: number): ReadRequest {
  const start = offset - (offset % bytes)
  return {
    name,
    offset: start,
    length: Math.min(Math.ceil((offset + length) / bytes) * bytes, stored.dataBytes) - start,
  }
}

function damaged(table: OpenTable | undefined): VarveError {
  return corrupt(table?.name ?? 'The write-ahead log', 'a block fails its checks')
}

function* loadIndex({ name, stored, handle }: OpenTable): ReadCoroutine<void> {
  const tail = yield { name, offset: stored.dataBytes, length: stored.bytes - stored.dataBytes }
  const footer = decodeFooter(tail)
  if (!footer) throw corrupt(name, 'its footer is not valid')
  const { index } = footer
  const dictionary = dictionaryOf(footer)
  const filterBytes = index.offset - stored.dataBytes - BLOCK_TRAILER_BYTES
  const fits = filterBytes > 0 && endOf(dictionary ?? index) <= stored.bytes
  if (!fits || !handle.loadIndex(tail, filterBytes, index.size, !!dictionary))
    throw corrupt(name, 'its index, filter or dictionary fails its checks')
}
