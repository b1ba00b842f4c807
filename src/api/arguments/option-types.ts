// The options of `open`, and the types of keys, values and operands that follow from them.

import type { TupleKey } from '../../encoding/tuple.ts'
import type { Codec, KeyEncodingOption, ValueEncodingOption } from '../../encoding/types.ts'
import type { LongCallOptions } from '../../engine/contract/event-types.ts'
import type { Durability } from '../../engine/contract/store.ts'
import type { MergeOperator } from '../../merge-operator/types.ts'
import type { CollectionOption, Database, Transaction } from '../types.ts'

/** The names of the encodings and of the operator are stored, and checked at every open. */
export interface KeyspaceOptions {
  /** Default `utf8`. Keys sort by their encoded bytes. */
  keyEncoding?: KeyEncodingOption
  /** Default `structured`. */
  valueEncoding?: ValueEncodingOption
  /** What `merge` does. */
  mergeOperator?: MergeOperator
  /** Set by `collection()`, from `varve/query`. */
  collection?: CollectionOption
}

/** Rows in an upgrade have the shape of an earlier version, which no type describes any more. */
// biome-ignore lint/suspicious/noExplicitAny: each field of an old row would need a cast otherwise
type Old = any
export type UpgradeTransaction = Transaction<Old, Old, Old, { name: string; key: Old; value: Old; operand: Old }>

/** The encodings and the operator given here are the default keyspace's. */
export interface Options extends KeyspaceOptions, LongCallOptions {
  /** Further keyspaces, by name. Stored ones that are not declared keep their data. */
  keyspaces?: Record<string, KeyspaceOptions>
  /** Default true. */
  createIfMissing?: boolean
  errorIfExists?: boolean
  /** Refuses writes, and changes no stored byte. */
  readOnly?: boolean
  /** Default `relaxed`. A single write can ask for another. */
  durability?: Durability
  /** Default `leveled`. It may change from one open to the next. */
  compaction?: 'leveled' | 'tiered' | 'manual'
  /** Of new tables. Default `lz4`, which gives a table a dictionary where that pays. */
  compression?: 'lz4' | 'snappy' | 'none'
  /** With 0, background work runs on the calling thread, in slices. */
  workers?: number
  /** Writes gather in memory up to this size before they go to a table. */
  memtableBytes?: number
  /** The size of a table on the first level. Default 2 MiB. */
  tableBytes?: number
  /** The least size that any level below level 0 aims for. Default 10 MiB. */
  baseLevelBytes?: number
  /** The unit of reading, caching and compression. Default 4 KiB. */
  blockBytes?: number
  cacheBytes?: number
  /** Values of this many bytes or more go to the value log. Default 4 KiB. */
  valueLogThreshold?: number
  /** The clock for expiry, in milliseconds. Default `Date.now`. */
  now?: () => number
  /** Default 0. An `open` with a lower one than is stored fails with VARVE_OUTDATED. */
  version?: number
  /** Runs when `version` rises, as one transaction that commits with it. `from` is undefined for a new database. */
  upgrade?: (transaction: UpgradeTransaction, from: number | undefined) => unknown
}

type Option<O, Name extends string> = Name extends keyof O ? O[Name] : undefined

type Decoded<Encoding, Otherwise> = Encoding extends 'utf8'
  ? string
  : Encoding extends 'bytes'
    ? Uint8Array
    : Encoding extends 'tuple'
      ? TupleKey
      : Encoding extends Codec<infer T>
        ? T
        : Otherwise

type MergeResult<Operator> = Operator extends { fullMerge(...parameters: never[]): infer V } ? V : unknown

type OperandOf<Operator> = Operator extends { fullMerge(key: never, existing: never, operands: (infer T)[]): unknown }
  ? T
  : never

/** One of the types that `collection()` worked out. */
type Declared<O, Name extends string, Otherwise> = O extends { collection: CollectionOption<infer Types> }
  ? Option<Types, Name>
  : Otherwise

export type KeyOf<O> = Declared<O, 'key', Decoded<Option<O, 'keyEncoding'>, string>>

/** Where the encoding takes many types, the operator's result says which. */
export type ValueOf<O> = Declared<
  O,
  'value',
  Decoded<Option<O, 'valueEncoding'>, MergeResult<Option<O, 'mergeOperator'>>>
>

/** What a write takes besides the values that reads give. */
type AlsoTaken<O> = Option<O, 'valueEncoding'> extends 'bytes' ? ArrayBuffer : never

type InputOf<O> = Declared<O, 'input', ValueOf<O> | AlsoTaken<O>>

/** An operator that takes several kinds of value, as `append` does, is narrowed by the encoding. */
type MergedOf<O, Operand = OperandOf<Option<O, 'mergeOperator'>>> = [MergeResult<Option<O, 'mergeOperator'>>] extends [
  Operand,
]
  ? [ValueOf<O>] extends [Operand]
    ? ValueOf<O> | AlsoTaken<O>
    : Operand
  : Operand

type NamedOf<Keyspaces> = {
  [Name in keyof Keyspaces]-?: {
    name: Name
    key: KeyOf<Keyspaces[Name]>
    value: ValueOf<Keyspaces[Name]>
    operand: MergedOf<Keyspaces[Name]>
    input: InputOf<Keyspaces[Name]>
    indexes: Declared<Keyspaces[Name], 'indexes', unknown>
  }
}[keyof Keyspaces]

/** What `open` gives for these options. */
export type DatabaseFor<O extends Options> = Database<
  KeyOf<O>,
  ValueOf<O>,
  MergedOf<O>,
  NamedOf<'keyspaces' extends keyof O ? NonNullable<O['keyspaces']> : Record<never, never>>,
  InputOf<O>,
  Declared<O, 'indexes', unknown>
>
