// Node has no flock, and a file that holds a pid cannot tell a dead owner from a process that was given its pid.
// So the lock is always something that the kernel takes back when its holder dies:
//
//   Linux        a socket in the abstract namespace, named after the directory's device and inode. That namespace
//                ends at the container, so a writer also listens on a socket file in the directory itself.
//   macOS, BSD   flock on the directory, through the open flag O_EXLOCK.
//   Windows      a named pipe, named after the directory's volume and file id.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { constants, existsSync, fstatSync, readdirSync, statSync } from 'node:fs'
import { unlink } from 'node:fs/promises'
import { connect, createServer } from 'node:net'
import { failure } from '../../base/errors.ts'
import { locked } from '../faults.ts'
import { Descriptor } from './descriptor.ts'
import { hasCode, tolerate } from './faults.ts'

export const LOCK_PREFIX = 'VARVE.lock-'
const O_EXLOCK = 0x20
/** Versions of Node pad a shorter name differently, and would not exclude each other. */
const SOCKET_NAME_BYTES = 108

export type Unlock = () => void

/** Fails with LOCKED if any thread or process holds the directory. With `readOnly`, nothing in it changes. */
export async function lockDirectory(path: string, readOnly: boolean): Promise<Unlock> {
  const held: { close(): void }[] = []
  const unlock = (): void => {
    while (held.length > 0) held.pop()?.close()
  }
  try {
    if (process.platform === 'linux' || process.platform === 'android') {
      // While it is open, the inode cannot pass to a new directory, even if this one is deleted.
      const directory = new Descriptor(path, 'r')
      held.push(directory)
      const { dev, ino } = fstatSync(directory.number, { bigint: true })
      held.push(await listen(`\0varve-${dev}-${ino}-`.padEnd(SOCKET_NAME_BYTES, '-')))
      // A long path would not fit a socket address.
      const shortPath = `/proc/self/fd/${directory.number}`
      if (existsSync(shortPath) && !(await claimAcrossContainers(shortPath, readOnly, held))) throw locked(path)
    } else if (process.platform === 'win32') {
      const { dev, ino } = statSync(path, { bigint: true })
      held.push(await listen(`\\\\.\\pipe\\varve-${dev}-${ino}`))
    } else if (/darwin|bsd/.test(process.platform)) {
      held.push(new Descriptor(path, constants.O_RDONLY | constants.O_NONBLOCK | O_EXLOCK))
    } else {
      throw failure('NOT_SUPPORTED', `Varve cannot lock a directory on ${process.platform}.`)
    }
    return unlock
  } catch (error) {
    unlock()
    throw hasCode(error, 'EADDRINUSE', 'EAGAIN') ? locked(path) : error
  }
}

/**
 * Each opener listens under a name of its own and only then looks for others, so of two that race at least one sees
 * the other. Nobody answers on the file of a dead owner.
 */
async function claimAcrossContainers(path: string, readOnly: boolean, held: { close(): void }[]): Promise<boolean> {
  const ownName = LOCK_PREFIX + randomBytes(8).toString('hex')
  // Some file systems hold no sockets, and a full one has no room: there the first lock has to do.
  const own = readOnly ? undefined : await listen(`${path}/${ownName}`, true).catch(() => undefined)
  if (own) held.push(own)
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    if (entry.name === ownName || !entry.name.startsWith(LOCK_PREFIX) || !entry.isSocket()) continue
    if (await answers(`${path}/${entry.name}`)) return false
    if (!readOnly) await unlink(`${path}/${entry.name}`).catch(tolerate('ENOENT'))
  }
  // A rival that called between our bind and our listen took us for dead.
  return !own || existsSync(`${path}/${ownName}`)
}

/** Closing the server frees the address at once, and removes its file. */
async function listen(path: string, writableAll = false): Promise<{ close(): void }> {
  const server = createServer((caller) => caller.destroy()).unref()
  // Without `exclusive`, the workers of a cluster would share one socket.
  await once(server.listen({ path, exclusive: true, writableAll }), 'listening')
  // Failing to accept a caller does not loosen the lock.
  return server.on('error', () => {})
}

function answers(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy()
      resolve(true)
    })
    socket.on('error', (error) => resolve(!hasCode(error, 'ECONNREFUSED', 'ENOENT')))
  })
}
