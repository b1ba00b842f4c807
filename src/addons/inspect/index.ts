export { inspect } from './inspector.ts'
export { openAsStored, type StoredDatabase, type StoredOptions } from './open-as-stored.ts'
export * from './types.ts'
