import type { Runtime } from '../../base/async/runtime.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import type { FileRefs } from '../../lsm/file-refs.ts'
import type { Manifest } from '../../lsm/manifest/manifest.ts'
import type { WriteAheadLog } from '../../lsm/wal/write-ahead-log.ts'
import type { Volume } from '../../storage/storage.ts'
import type { StoreOptions } from '../contract/store.ts'
import type { EngineEvents } from './events.ts'
import type { Keyspaces } from './keyspaces.ts'
import type { LsmState } from './lsm-state.ts'

/** What every part of the write path and of the background work is given: the database's state and its surroundings. */
export interface Core {
  kernel: Kernel
  volume: Volume
  options: StoreOptions
  runtime: Runtime
  now(): number
  events: EngineEvents
  fileRefs: FileRefs
  manifest: Manifest
  log: WriteAheadLog
  lsm: LsmState
  keyspaces: Keyspaces
}
