// Local sockets and named pipes, used only as names that the kernel takes back when their process dies.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { hasCode } from './faults.ts'

export interface Closable {
  close(): void
}

/** Closing the server frees the address at once. */
export async function listen(path: string, writableAll = false): Promise<Closable> {
  const server = createServer((caller) => caller.destroy()).unref()
  // Without `exclusive`, the workers of a cluster would share one socket.
  await once(server.listen({ path, exclusive: true, writableAll }), 'listening')
  // Failing to accept a caller does not loosen the lock.
  return server.on('error', () => {})
}

/** The kernel accepts the call, so a process that is stopped or busy answers too. */
export function answers(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy()
      resolve(true)
    })
    socket.on('error', (error) => resolve(!hasCode(error, 'ECONNREFUSED', 'ENOENT')))
  })
}
