// The kernel's exports. src/kernel/exports.ts gives their types, and only src/kernel/ calls them.

export { cacheCounts, cacheSetLimit } from './base/block-cache'
export { checksum } from './base/hash'
export { release, tryAllocate } from './base/heap'
export { resultAddress } from './base/result'
export {
  iteratorCreate,
  iteratorDrain,
  iteratorFree,
  iteratorKeepBase,
  iteratorRestack,
  iteratorRun,
  iteratorSeek,
  iteratorSetTarget,
  iteratorWindow,
  iteratorWrite,
} from './iterator/db-iterator'
export { iteratorAddKey, iteratorRunScan } from './iterator/scan-progress'
export { memtableEnd, memtableInit } from './memtable/memtable'
export { memtableApply, memtableReplaceVersion } from './memtable/memtable-writer'
export { countBlocksSearched, lookup, mayExpire } from './read/lookup'
export { blockList, blockPack, blockUnpack } from './table/block-tools'
export { tableCacheBlocks, tableCreate, tableFree, tableLoadIndex, tablePin } from './table/table'
export { builderAdd, builderCreate, builderDrain, builderFinish, builderFree } from './table/table-builder'
