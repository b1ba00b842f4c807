export { inspect } from './inspector.ts'
export { openAsStored, type StoredDatabase, type StoredOptions } from './open-as-stored.ts'
export type {
  BlockContents,
  BlockEntryInfo,
  BlockInfo,
  Inspector,
  KeyVersion,
  LiveEntry,
  RangeDelete,
  StoredEntry,
  StoredKey,
  StoredKeyspace,
  TableInfo,
  TreeInfo,
  ValueFileInfo,
} from './types.ts'
