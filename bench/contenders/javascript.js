import { mergeBlocks } from '../merge/merge.js'

export const javascript = () => ({ loadMerge: () => mergeBlocks })
