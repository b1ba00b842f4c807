export type { Reader } from '../api/types.ts'
export { collection, typed } from './collection.ts'
export { type Live, live, type ReaderOf } from './live/live.ts'
export type { IndexDeclaration, IndexKey, Schema } from './types.ts'
