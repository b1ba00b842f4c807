import type { Runtime } from '../base/async/runtime.ts'
import type { Store, StoreOptions } from '../engine/contract/store.ts'
import type { Sharing, Storage } from '../storage/storage.ts'

/** What differs between Node and browsers. `#platform` resolves to the module that exports one as `platform`. */
export interface Platform {
  runtime: Runtime
  defaults: Pick<StoreOptions, 'memtableBytes' | 'cacheBytes' | 'workers'>
  /** A directory in Node, an IndexedDB database in a browser. */
  storageAt(location: string): Storage
  /** Present where several openers of one name share it instead of locking each other out. */
  openShared?(location: string | Sharing, options: StoreOptions): Promise<Store>
}
