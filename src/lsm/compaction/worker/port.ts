import type { WorkerPort } from '../../../base/async/runtime.ts'

/** A worker's channel to its parent, in a Web Worker or in a Node worker thread. */
export function workerPort(): WorkerPort {
  // The script is classic or a module as the parent's flags decide, so neither `require` nor `import` is certain.
  const parent = globalThis.process?.getBuiltinModule?.('node:worker_threads').parentPort
  if (parent) {
    return {
      post: (message, transfer) => parent.postMessage(message, transfer),
      onMessage: (listener) => parent.on('message', listener),
    }
  }
  return {
    post: (message, transfer) => postMessage(message, { transfer }),
    onMessage: (listener) => addEventListener('message', (event) => listener(event.data)),
  }
}
