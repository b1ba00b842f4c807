import { availableParallelism } from 'node:os'
import { performance } from 'node:perf_hooks'
// Test runners fake the globals of these names, and a write must not wait for a fake clock.
import { clearTimeout, setImmediate, setTimeout } from 'node:timers'
import { Worker } from 'node:worker_threads'
import type { Runtime, WorkerHandle } from '../base/async/runtime.ts'
import { MAX_TIMER_MS } from '../base/async/timer.ts'
import { MIB } from '../base/limits.ts'
import { generateReader } from '../encoding/generated-reader.ts'
import { setReaderGenerator } from '../encoding/structured-reader.ts'
import { nodePort } from '../lsm/compaction/worker/port.ts'
import { fileStorage } from '../storage/file/storage.ts'
import { workerCount } from './limits.ts'
import type { Platform } from './platform.ts'

setReaderGenerator(generateReader)

function startWorker(source: string): WorkerHandle {
  // The parent's flags and NODE_OPTIONS (--input-type, loaders, preloads) are not meant for this script.
  // A small young generation is collected often, which frees the buffers that the worker has dropped.
  const resourceLimits = { maxYoungGenerationSizeMb: 3 }
  const worker = new Worker(source, { eval: true, execArgv: [], env: {}, name: 'varve', resourceLimits })
  let isBusy = false
  let hasEnded = false
  let onFailure: ((cause: unknown) => void) | undefined
  const setBusy = (busy: boolean): void => {
    isBusy = busy
    if (busy) worker.ref()
    else worker.unref()
  }
  const fail = (cause: unknown): void => {
    if (hasEnded) return
    hasEnded = true
    onFailure?.(cause)
  }
  worker.on('error', fail).on('messageerror', fail)
  worker.on('exit', (code) => fail(new Error(`the worker exited with code ${code}`)))
  setBusy(false)
  const port = nodePort(worker)
  return {
    post: port.post,
    onMessage(listener) {
      port.onMessage(listener)
      // Adding a listener undoes `unref`.
      setBusy(isBusy)
    },
    onFailure(listener) {
      onFailure = listener
    },
    setBusy,
    terminate() {
      hasEnded = true
      void worker.terminate()
    },
  }
}

const runtime: Runtime = {
  elapsedMs: () => performance.now(),
  nextTurn: () => new Promise((resolve) => setImmediate(resolve)),
  setTimer(callback, delayMs, isAwaited) {
    const timer = setTimeout(callback, Math.min(delayMs, MAX_TIMER_MS))
    if (!isAwaited) timer.unref()
    return () => clearTimeout(timer)
  },
  startWorker,
}

export const platform: Platform = {
  runtime,
  defaults: { memtableBytes: 8 * MIB, cacheBytes: 32 * MIB, workers: workerCount(availableParallelism(), 4) },
  storageAt: fileStorage,
}
