export { type BlockKernel, loadKernel } from '../block-merge/block-kernel.ts'
export type { EncodeOptions, Entry } from '../block-merge/blocks.ts'
export type { MergeOptions } from '../block-merge/merge.ts'
