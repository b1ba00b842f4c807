import type { Runtime, WorkerHandle } from '../base/async/runtime.ts'
import { setWebTimer } from '../base/async/timer.ts'
import { MIB } from '../base/limits.ts'
import { indexedDbStorage } from '../storage/indexed-db/storage.ts'
import { openShared } from '../tabs/shared-store.ts'
import { workerCount } from './limits.ts'
import type { Platform } from './platform.ts'

let channel: MessageChannel | undefined
const awaitingTurn: (() => void)[] = []

/** A message, because nested timers are held to 4 ms, and to a second or more in a hidden tab. */
function nextTurn(): Promise<void> {
  // Jest's jsdom has no channels.
  if (!globalThis.MessageChannel) return new Promise((resolve) => setWebTimer(resolve, 0))
  return new Promise((resolve) => {
    channel ??= new MessageChannel()
    const { port1, port2 } = channel
    awaitingTurn.push(resolve)
    port1.onmessage ??= () => awaitingTurn.shift()?.()
    port2.postMessage(0)
  })
}

function startWorker(source: string): WorkerHandle {
  const url = URL.createObjectURL(new Blob([source], { type: 'text/javascript' }))
  const worker = new Worker(url, { name: 'varve' })
  return {
    post: (message, transfer = []) => worker.postMessage(message, transfer),
    onMessage: (listener) => worker.addEventListener('message', (event) => listener(event.data)),
    onFailure(listener) {
      worker.onerror = (event) => {
        event.preventDefault()
        // A content security policy blocks a worker with an event that has no message.
        listener(new Error(event.message || 'the worker could not start'))
      }
    },
    setBusy() {},
    terminate() {
      worker.terminate()
      URL.revokeObjectURL(url)
    },
  }
}

const runtime: Runtime = {
  elapsedMs: () => performance.now(),
  nextTurn,
  setTimer: setWebTimer,
  startWorker,
}

export const platform: Platform = {
  runtime,
  defaults: {
    memtableBytes: 4 * MIB,
    cacheBytes: 32 * MIB,
    workers: workerCount(globalThis.navigator?.hardwareConcurrency ?? 2, 2),
  },
  storageAt: indexedDbStorage,
  openShared: (location, options) => openShared(location, options, runtime),
}
