import { wrong } from '../../base/checks.ts'
import { startKernel, useKernelModule } from '../../kernel/load.ts'
import { decodeBlock, type EncodeOptions, type Entry, encodeBlocks } from './blocks.ts'
import { type MergeOptions, mergeBlocks } from './merge.ts'

/** The block merge on its own. A block is the uncompressed contents of a table's data block. */
export interface BlockKernel {
  /** Entries come sorted by key, and a key's versions newest first. */
  encodeBlocks(sorted: Iterable<Entry>, options?: EncodeOptions): Uint8Array[]
  decodeBlock(block: Uint8Array): Entry[]
  mergeBlockPair(a: Uint8Array, b: Uint8Array, options?: MergeOptions): Uint8Array[]
  /** Each run is a sorted series of blocks. The results may share a buffer with one another. */
  mergeBlocks(runs: readonly (readonly Uint8Array[])[], options?: MergeOptions): Uint8Array[]
}

/**
 * Starts an instance of the kernel. On a host that cannot compile WebAssembly from bytes, pass `varve/kernel.wasm` as
 * a module; every database that is opened afterwards uses it too.
 */
export async function loadKernel(module?: WebAssembly.Module): Promise<BlockKernel> {
  if (module instanceof WebAssembly.Module) useKernelModule(module)
  else if (module !== undefined) throw wrong('The kernel', 'a WebAssembly.Module', module)
  const kernel = await startKernel()
  return {
    encodeBlocks: (sorted, options) => encodeBlocks(kernel, sorted, options),
    decodeBlock: (block) => decodeBlock(kernel, block),
    mergeBlockPair: (a, b, options) => mergeBlocks(kernel, [[a], [b]], options),
    mergeBlocks: (runs, options) => mergeBlocks(kernel, runs, options),
  }
}
