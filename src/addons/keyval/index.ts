export {
  clear,
  del,
  delMany,
  entries,
  get,
  getMany,
  keys,
  promisifyRequest,
  set,
  setMany,
  update,
  values,
} from './functions.ts'
export { type Migrated, migrate } from './migrate.ts'
export { createStore, type StoreSettings, type UseStore } from './stores.ts'
