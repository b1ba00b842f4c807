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
} from '../keyval/functions.ts'
export { type Migrated, migrate } from '../keyval/migrate.ts'
export { createStore, type StoreSettings, type UseStore } from '../keyval/stores.ts'
