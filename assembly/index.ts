// The kernel's exports. src/kernel/exports.ts gives their types, and only src/kernel/ calls them.
export { blockList, blockPack, snappyUnpack } from './block-tools'
export { cacheReport, cacheSetLimit } from './cache'
export { checksum } from './hash'
export { release, tryAllocate } from './heap'
export { countBlocksSearched, lookup, mayExpire } from './lookup'
export { memtableEnd, memtableInit } from './memtable'
export { memtableApply, memtableReplaceNewest } from './memtable-writer'
export {
  mergeCreate,
  mergeDrain,
  mergeFree,
  mergeKeepBase,
  mergeRestack,
  mergeRun,
  mergeSeek,
  mergeSetTarget,
  mergeWindow,
  mergeWrite,
} from './merge'
export { reportAddress } from './report'
export { tableCacheBlocks, tableCreate, tableFree, tableLoadIndex, tablePin } from './table'
export { builderAdd, builderCreate, builderDrain, builderFinish, builderFree } from './table-builder'
