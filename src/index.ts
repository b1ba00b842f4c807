export { repair, restore } from './api/admin/restore-repair.ts'
export type { DatabaseFor, KeyspaceOptions, Options, UpgradeTransaction } from './api/arguments/option-types.ts'
export { destroy, open } from './api/open.ts'
export type {
  Bounds,
  Change,
  Cursor,
  Database,
  Expiry,
  Index,
  IndexRange,
  Keyspace,
  Operation,
  Page,
  PageOptions,
  Problem,
  Range,
  ReadOptions,
  Snapshot,
  Transaction,
  WriteOptions,
} from './api/types.ts'
export { type ErrorCode, VarveError } from './base/errors.ts'
export type { TupleKey } from './encoding/tuple.ts'
export type { Codec } from './encoding/types.ts'
export type { JobEvent, JobKind, LongCallOptions, Progress, StallEvent, Stats } from './engine/contract/event-types.ts'
export type { Durability } from './engine/contract/store.ts'
export { append, counter, jsonMergePatch, max, min, union } from './merge-operator/built-ins.ts'
export { associative } from './merge-operator/operator.ts'
export type { MergeOperator } from './merge-operator/types.ts'
export { memoryStorage } from './storage/memory.ts'
export type { Storage } from './storage/storage.ts'
