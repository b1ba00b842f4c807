import { NO_BYTES } from '../base/bytes.ts'
import { failure } from '../base/errors.ts'
import { KIB, MIB } from '../base/limits.ts'
import type { KernelExports } from './exports.ts'
import * as Slot from './result-slots.ts'

/** Caps sizes that the kernel takes as 32-bit numbers. */
export const MAX_SIZE = 2 ** 31 - 1

/** One instance of the kernel. Only this folder may use `calls`, `bytes` and addresses. */
export class Kernel {
  readonly module: WebAssembly.Module
  readonly calls: KernelExports
  #bytes = NO_BYTES
  #buffer = NO_BYTES.buffer
  #results: Float64Array = new Float64Array(0)
  #stage = 0
  #stageBytes = 0

  constructor(module: WebAssembly.Module, instance: WebAssembly.Instance) {
    this.module = module
    this.calls = instance.exports as unknown as KernelExports
  }

  static async create(module: WebAssembly.Module): Promise<Kernel> {
    return new Kernel(module, await WebAssembly.instantiate(module))
  }

  /** All of memory. Any call may grow it, which empties every typed array made of it before. */
  get bytes(): Uint8Array {
    if (this.#bytes.length === 0) this.#followGrowth()
    return this.#bytes
  }

  /** The details of the last call's answer, by slot. */
  get results(): Float64Array {
    if (this.#results.length === 0) this.#followGrowth()
    return this.#results
  }

  get memoryBytes(): number {
    return this.bytes.length
  }

  /** The bytes of a result span, valid until the next call. */
  borrowResult(slot: number): Uint8Array {
    const { results } = this
    // Twice as fast as `subarray`, and every get comes here.
    return new Uint8Array(this.#buffer, results[slot], results[slot + 1])
  }

  copyResult(slot: number): Uint8Array {
    const { results } = this
    return this.bytes.slice(results[slot], results[slot] + results[slot + 1])
  }

  allocate(bytes: number): number {
    const address = this.calls.tryAllocate(Math.min(bytes, MAX_SIZE)) >>> 0
    if (!address)
      throw failure('TOO_LARGE', `There is no memory left for ${bytes} bytes. Use smaller batches or caches.`)
    return address
  }

  /** Copies arguments in, one behind the other. They last until the next call of this. */
  stage(first: Uint8Array, second?: Uint8Array): number {
    const length = first.length + (second ? second.length : 0)
    if (length >= this.#stageBytes || this.#stageBytes > length + 4 * MIB) {
      const address = this.allocate(length + 16 * KIB)
      this.calls.release(this.#stage)
      this.#stage = address
      this.#stageBytes = length + 16 * KIB
    }
    const { bytes } = this
    bytes.set(first, this.#stage)
    if (second) bytes.set(second, this.#stage + first.length)
    return this.#stage
  }

  /** The low half of xxHash64. */
  checksum(bytes: Uint8Array, from = 0): number {
    return this.calls.checksum(this.stage(bytes) + from, bytes.length - from) >>> 0
  }

  limitCache(bytes: number): void {
    this.calls.cacheSetLimit(Math.min(bytes, MAX_SIZE))
  }

  cacheCounts(): { bytes: number; hits: number; misses: number; blocksSearched: number } {
    this.calls.cacheCounts()
    const { [Slot.LENGTH]: bytes, [Slot.HITS]: hits, [Slot.MISSES]: misses } = this.results
    return { bytes, hits, misses, blocksSearched: this.calls.countBlocksSearched() }
  }

  #followGrowth(): void {
    this.#buffer = this.calls.memory.buffer
    this.#bytes = new Uint8Array(this.#buffer)
    this.#results = new Float64Array(this.#buffer, this.calls.resultAddress(), Slot.SLOT_COUNT)
  }
}
