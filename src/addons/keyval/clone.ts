import { fromNode } from '../../base/globals.ts'

interface WorkerThreads {
  MessageChannel: typeof MessageChannel
  receiveMessageOnPort(port: MessagePort): { message: unknown }
}

/** `structuredClone`, or where a test runner hides it, a message between two ports, which is cloned in the same way. */
export function cloneOf(value: unknown): unknown {
  if (globalThis.structuredClone) return globalThis.structuredClone(value)
  const { MessageChannel, receiveMessageOnPort } = fromNode<WorkerThreads>('worker_threads', 'structuredClone')
  const { port1, port2 } = new MessageChannel()
  try {
    port1.postMessage(value)
    return receiveMessageOnPort(port2).message
  } finally {
    port1.close()
  }
}
