export { inspect } from '../inspect/inspector.ts'
export { openAsStored, type StoredDatabase, type StoredOptions } from '../inspect/open-as-stored.ts'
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
} from '../inspect/types.ts'
