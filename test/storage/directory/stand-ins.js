// Makes Node's file and socket calls on Linux behave as they are documented to on Windows and macOS.
// Import it before the code under test, which keeps some of the calls that it finds on loading.
import { createHash } from 'node:crypto'
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import net from 'node:net'
import os from 'node:os'
import { onTestFinished } from 'vitest'

const PIPES = '\\\\.\\pipe\\'
const O_SHLOCK = 0x10
const O_EXLOCK = 0x20
const { statSync, fstatSync } = fs

/** Undefined outside `standIn`. */
let system
/** By descriptor: the file's inode, whether it may be written, and its flock. */
const openFiles = new Map()
const pipes = new Set()

/**
 * Until the test ends. The result can be changed meanwhile: `statGivesNoDev` as in Node 22.12 to 22.16 on Windows,
 * `busyRenames` for a virus scanner, `host` for the machine's name, `statfs` for what that call gives.
 */
export function standIn(platform) {
  const real = process.platform
  system = { platform, busyRenames: 0 }
  Object.defineProperty(process, 'platform', { value: platform })
  onTestFinished(() => {
    system = undefined
    Object.defineProperty(process, 'platform', { value: real })
  })
  return system
}

const systemError = (code) => Object.assign(new Error(code), { code })
const isWindows = () => system?.platform === 'win32'

function wrap(owner, name, wrapper) {
  const real = owner[name]
  owner[name] = Object.assign(function (...args) {
    return wrapper(real.bind(this), ...args)
  }, real)
}

wrap(fs, 'openSync', (real, path, flags, mode) => {
  if (!system || system.platform === 'linux') return real(path, flags, mode)
  if (String(path).startsWith('/proc/')) throw systemError('ENOENT')
  // open(2) on macOS: these flags take a lock as flock(2) does. With O_NONBLOCK a conflict is EAGAIN.
  const lock = system.platform === 'darwin' && typeof flags === 'number' ? flags & (O_SHLOCK | O_EXLOCK) : 0
  if (lock) {
    const { ino } = statSync(path)
    const conflicts = [...openFiles.values()].some(
      (file) => file.ino === ino && file.lock && (file.lock | lock) & O_EXLOCK,
    )
    if (conflicts) throw systemError(flags & fs.constants.O_NONBLOCK ? 'EAGAIN' : 'would block for ever')
  }
  const descriptor = real(path, lock ? flags & ~lock : flags, mode)
  openFiles.set(descriptor, { ino: fstatSync(descriptor).ino, isWritable: flags !== 'r', lock })
  return descriptor
})

wrap(fs, 'closeSync', (real, descriptor) => {
  openFiles.delete(descriptor)
  return real(descriptor)
})

// FlushFileBuffers needs the right to write, which a directory's handle never has in Node.
for (const name of ['fsync', 'fdatasync']) {
  wrap(fs, name, (real, descriptor, done) =>
    isWindows() && !openFiles.get(descriptor).isWritable ? done(systemError('EPERM')) : real(descriptor, done),
  )
}

// MoveFileEx does not replace a file that is open.
wrap(fs.promises, 'rename', async (real, from, to) => {
  if (isWindows()) {
    if (system.busyRenames-- > 0) throw systemError('EBUSY')
    const ino = statSync(to, { throwIfNoEntry: false })?.ino
    if ([...openFiles.values()].some((file) => file.ino === ino)) throw systemError('EPERM')
  }
  return real(from, to)
})

wrap(fs, 'statSync', (real, path, options) => {
  const stats = real(path, options)
  if (stats && system?.statGivesNoDev) stats.dev = options?.bigint ? 0n : 0
  return stats
})

wrap(fs, 'statfsSync', (real, path, options) => (system?.statfs && !options ? system.statfs : real(path, options)))
wrap(fs, 'readdirSync', (real, path, options) => (isWindows() && path === PIPES ? [...pipes] : real(path, options)))
wrap(os, 'hostname', (real) => system?.host ?? real())

/** A pipe, like an abstract socket, has one listener and goes with it. Neither system has the other's addresses. */
function addressOf(path) {
  if (!system || system.platform === 'linux') return path
  if (!isWindows() || !path.startsWith(PIPES)) throw systemError('EACCES')
  return `\0${createHash('sha256').update(path).digest('hex')}`
}

wrap(net, 'connect', (real, path, ...rest) => real(addressOf(path), ...rest))
wrap(net, 'createServer', (real, ...args) => {
  const server = real(...args)
  if (!system) return server
  wrap(server, 'listen', (listen, options) => {
    const name = options.path.slice(PIPES.length)
    server.once('listening', () => {
      pipes.add(name)
      wrap(server, 'close', (close) => {
        pipes.delete(name)
        return close()
      })
    })
    return listen({ ...options, path: addressOf(options.path) })
  })
  return server
})

syncBuiltinESMExports()
