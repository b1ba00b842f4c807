import type { Bounds, Range } from '../../api/types.ts'

/** A keyspace as the database records it. The default keyspace's name is empty. */
export interface StoredKeyspace {
  name: string
  /** Each of its stored keys opens with this, as a varint. */
  id: number
  /** Absent only after a `repair` that found no manifest. */
  keyEncoding?: string
  valueEncoding?: string
  operator?: string
  operandEncoding?: string
}

export interface StoredKey {
  /** The keyspace's id and then the encoded key. Tables are sorted by these bytes. */
  bytes: Uint8Array
  /** Undefined where the keyspace has been dropped. */
  keyspace: string | undefined
  /** Undefined where it cannot be decoded. */
  key: unknown
  /** For what is no row: the catalog, the list of a row's index keys, or an index entry. `key` is the row's, if known. */
  internal?: 'catalog' | 'key list' | 'index entry'
  /** For an index entry. The name is undefined once the index has been dropped. */
  index?: { name: string | undefined; key: unknown }
}

/** An index as the database records it. */
export interface StoredIndex {
  keyspace: string
  name: string
  state: 'building' | 'ready' | 'failed'
  /** Absent for a function. */
  fields?: string | readonly string[]
  version?: number
  /** Declared with `keys`. */
  many: boolean
  unique: boolean
}

export interface TableInfo {
  id: number
  level: number
  bytes: number
  entries: number
  deletes: number
  operands: number
  /** Both inclusive. */
  smallest: StoredKey
  largest: StoredKey
  minSequence: number
  maxSequence: number
}

/** It hides the entries with a lower sequence, from `start` up to but without `end`, until compaction drops them. */
export interface RangeDelete {
  sequence: number
  start: Uint8Array
  end: Uint8Array
  /** Undefined where the keyspace has been dropped. */
  keyspace: string | undefined
  /** Undefined too where it is over the keyspace's indexes. */
  bounds: Bounds<unknown> | undefined
}

export interface ValueFileInfo {
  id: number
  bytes: number
  liveBytes: number
  deadBytes: number
  /** Above 0 for a file that garbage collection wrote. */
  hintBytes: number
  segments: { id: number; liveBytes: number }[]
}

/** What has been flushed. `db.stats()` tells of the memtable. */
export interface TreeInfo {
  /** Level 0 is ordered newest first, the others by key. */
  levels: TableInfo[][]
  rangeDeletes: RangeDelete[]
  valueFiles: ValueFileInfo[]
}

export interface BlockInfo {
  offset: number
  /** In the file, with its five-byte trailer. */
  storedBytes: number
  lastKey: StoredKey
}

export interface StoredEntry {
  type: 'put' | 'merge' | 'delete'
  /** The oldest version of a key may lose its sequence on the last level, and has 0 from then on. */
  sequence: number
  expiresAt?: number
  /** The value or the operand. Undefined for a delete, and where there is an `error`. */
  value?: unknown
  /** The same, encoded. */
  valueBytes?: Uint8Array
  /** Where a large value was written in the value log. */
  address?: { segment: number; offset: number; bytes: number }
  /** Why the value cannot be read or decoded. */
  error?: string
}

/** A large value is shown by its `address` alone. */
export interface BlockEntryInfo extends StoredEntry {
  key: StoredKey
  /** Where the entry starts in the plain block. */
  offset: number
  /** How many of `key.bytes` are taken from the key before, and not stored again. */
  sharedBytes: number
  /** A search can begin here, because the whole key is stored. */
  restart: boolean
}

export interface BlockContents extends BlockInfo {
  compression: 'lz4' | 'snappy' | 'none'
  /** The size of the table's compression dictionary, or 0 where it has none. */
  dictionaryBytes: number
  /** The plain block, as `varve/kernel` takes it. */
  contents: Uint8Array
  /** What shared prefixes save, before compression. */
  savedBytes: number
  entries: BlockEntryInfo[]
}

/** A `clear` is a range tombstone over the key. It hides the versions after it in the list. */
export interface KeyVersion extends Omit<StoredEntry, 'type'> {
  type: StoredEntry['type'] | 'clear'
  place: 'memtable' | 'table' | 'manifest'
  /** Present for a table. */
  table?: number
  level?: number
}

/** A key as reads see it. */
export interface LiveEntry {
  key: unknown
  /** With `operands`, what they apply to, which may be undefined. */
  value: unknown
  /** Oldest first. Present where the database was opened without the operator that would merge them. */
  operands?: unknown[]
  expiresAt?: number
}

/** Each call reads the state at that moment. A keyspace is given by name, and is the default one otherwise. */
export interface Inspector {
  /** Declared or not, in the order of their ids. */
  keyspaces(): Promise<StoredKeyspace[]>
  indexes(): Promise<StoredIndex[]>
  tree(): Promise<TreeInfo>
  /** Rejects with VARVE_NOT_FOUND once compaction has replaced the table. So does `block`. */
  blocks(table: number): Promise<BlockInfo[]>
  block(table: number, index: number): Promise<BlockContents>
  /** The bytes that the table's LZ4 blocks may refer to. Undefined where it has no dictionary. */
  dictionary(table: number): Promise<Uint8Array | undefined>
  /** Every stored version of a key, hidden and expired ones too, newest first. */
  versions(key: unknown, keyspace?: string): Promise<KeyVersion[]>
  /** Like a keyspace's `entries`, with expiries and unmerged operands. It starts reading at the first step. */
  entries(range?: Omit<Range<unknown>, 'snapshot'>, keyspace?: string): AsyncIterable<LiveEntry>
}
