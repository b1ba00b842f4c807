export { collection, typed } from './collection.ts'
export type { IndexDeclaration, IndexKey, Schema } from './types.ts'
