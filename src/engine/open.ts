import { Pacer } from '../base/async/pacer.ts'
import type { Runtime } from '../base/async/runtime.ts'
import { ignoreFailure } from '../base/async/serial.ts'
import { startKernel } from '../kernel/load.ts'
import type { Storage } from '../storage/storage.ts'
import { createComponents } from './components.ts'
import type { StoreOptions } from './contract/store.ts'
import { Engine } from './engine.ts'
import { recover } from './recovery.ts'

export async function openEngine(storage: Storage, options: StoreOptions, runtime: Runtime): Promise<Engine> {
  const kernel = await startKernel()
  const { readOnly } = options
  const volume = await storage.open({ create: options.createIfMissing && !readOnly, readOnly })
  try {
    const pacer = new Pacer(runtime)
    const recovered = await recover(kernel, volume, storage.location, options, pacer)
    const components = createComponents(kernel, volume, recovered, options, runtime)
    await components.lsm.applyReplayed(recovered.replay.batches.splice(0), options.memtableBytes, pacer)
    await components.indexes.load()
    return new Engine(components)
  } catch (error) {
    // The first failure is the one that explains.
    await ignoreFailure(volume.close())
    throw error
  }
}
