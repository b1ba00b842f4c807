type Address = number
/** WebAssembly takes a boolean as a number, and returns 0 or 1. */
type Flag = boolean | number

/** What assembly/index.ts exports. Addresses from 2 GiB up come back negative; pass them on as they are. */
export interface KernelExports {
  memory: WebAssembly.Memory
  resultAddress(): Address
  tryAllocate(bytes: number): Address
  release(address: Address): void
  checksum(at: Address, length: number): number

  blockList(block: Address, length: number): Flag
  blockPack(contents: Address, length: number, compression: number): void
  blockUnpack(stream: Address, length: number, compression: number, dictionaryBytes: number): Flag

  builderCreate(blockBytes: number, restartInterval: number, compression: number): Address
  builderAdd(
    builder: Address,
    key: Address,
    keyBytes: number,
    valueBytes: number,
    sequence: number,
    type: number,
  ): number
  builderDrain(builder: Address): void
  builderFinish(builder: Address): Flag
  builderFree(builder: Address): void

  cacheSetLimit(bytes: number): void
  cacheCounts(): void
  tableCreate(
    keys: Address,
    smallestLength: number,
    largestLength: number,
    dataBytes: number,
    maxSequence: number,
    hasExpiry: Flag,
  ): Address
  tableLoadIndex(table: Address, filter: Address, filterBytes: number, indexSize: number, hasDictionary: Flag): Flag
  tableCacheBlocks(table: Address, wanted: number, bytes: Address, offset: number, length: number): Flag
  tablePin(table: Address, change: number): void
  tableFree(table: Address): void

  memtableInit(memtable: Address): void
  memtableEnd(memtable: Address): Address
  memtableApply(memtable: Address, length: number, firstSequence: number): void
  memtableReplaceVersion(memtable: Address, length: number, sequence: number): Flag

  lookup(state: Address, key: Address, keyLength: number, sequence: number, nowMs: number, resumeAt: number): number
  mayExpire(state: Address, key: Address, keyLength: number): Flag
  countBlocksSearched(): number

  iteratorCreate(
    state: Address,
    flags: number,
    sequence: number,
    nowMs: number,
    minRead: number,
    maxRead: number,
  ): Address
  iteratorSetTarget(
    iterator: Address,
    builder: Address,
    tableBytes: number,
    largeValueBytes: number,
    snapshots: Address,
    snapshotCount: number,
    inUseRanges: Address,
    zeroesSequences: Flag,
  ): void
  iteratorSeek(iterator: Address, bounds: Address, startLength: number, endLength: number): void
  iteratorRun(iterator: Address, steps: number, wanted: number): number
  iteratorRunScan(iterator: Address, steps: number, wanted: number): number
  iteratorAddKey(iterator: Address): void
  iteratorWindow(iterator: Address, table: Address, offset: number, length: number): Address
  iteratorDrain(iterator: Address): void
  iteratorWrite(iterator: Address, sequence: number, type: number, value: Address, length: number): void
  iteratorKeepBase(iterator: Address): void
  iteratorRestack(iterator: Address, first: Flag, sequence: number, operand: Address, length: number): void
  iteratorFree(iterator: Address): void
}
