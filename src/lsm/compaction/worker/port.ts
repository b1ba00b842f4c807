import type { WorkerPort } from '../../../base/async/runtime.ts'

interface NodePort {
  postMessage(message: unknown, transfer?: ArrayBuffer[]): void
  on(event: 'message', listener: (message: Map<0, unknown>) => void): unknown
}

/** Deno searches each message for ports, byte by byte, which takes 200 ms for a megabyte. It does not look in a Map. */
export function nodePort(port: NodePort): WorkerPort {
  return {
    post: (message, transfer) => port.postMessage(new Map([[0, message]]), transfer),
    onMessage: (listener) => port.on('message', (wrapped) => listener(wrapped.get(0))),
  }
}

/** A worker's channel to its parent, in a Web Worker or in a Node worker thread. */
export function workerPort(): WorkerPort {
  // The script is classic or a module as the parent's flags decide, so neither `require` nor `import` is certain.
  const parent = globalThis.process?.getBuiltinModule?.('node:worker_threads').parentPort
  if (parent) return nodePort(parent)
  return {
    post: (message, transfer) => postMessage(message, { transfer }),
    onMessage: (listener) => addEventListener('message', (event) => listener(event.data)),
  }
}
