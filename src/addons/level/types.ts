import type { AbstractDatabaseOptions, AbstractOpenOptions } from 'abstract-level'
import type { Options } from '../../api/arguments/option-types.ts'

/** The options that go to Varve as they are. */
export const TUNING = [
  'readOnly',
  'durability',
  'compaction',
  'workers',
  'memtableBytes',
  'tableBytes',
  'baseLevelBytes',
  'blockBytes',
  'cacheBytes',
  'valueLogThreshold',
] as const

type Tuning = Pick<Options, (typeof TUNING)[number]>

export interface VarveLevelOpenOptions extends AbstractOpenOptions, Tuning {
  compression?: boolean | 'lz4' | 'snappy' | 'none'
  /** In browsers, goes before the location in the name of the IndexedDB database. */
  prefix?: string
}

export interface VarveLevelOptions<K = string, V = string>
  extends AbstractDatabaseOptions<K, V>,
    Omit<VarveLevelOpenOptions, 'passive'> {
  /** Other stores' options are ignored. */
  [option: string]: unknown
}

export interface VarveLevelWriteOptions {
  /** Resolves only once the write is on the disk, like Varve's `strict` durability. */
  sync?: boolean
}
