export * from './functions.ts'
export { type Migrated, migrate } from './migrate.ts'
export { createStore, type StoreSettings, type UseStore } from './stores.ts'
