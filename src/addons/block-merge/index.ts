export { type BlockKernel, loadKernel } from './block-kernel.ts'
export type { EncodeOptions, Entry } from './blocks.ts'
export type { MergeOptions } from './merge.ts'
