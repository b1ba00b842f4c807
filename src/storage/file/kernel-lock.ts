// The lock between processes that share a kernel, a mount and, on Linux, a network namespace. Node has no flock, and
// a pid cannot tell a dead owner from a process that was given its pid. So this is something that the kernel takes
// back when its holder dies:
//
//   macOS, BSD   flock on the directory, through the open flags O_EXLOCK and O_SHLOCK.
//   Linux        sockets in the abstract namespace, named after the directory's device and inode.
//   Windows      named pipes, named after the directory's volume and file id.
//
// A socket or pipe has one holder, so readers share by means of three names:
//
//   varve-DEV-INO                  The main name, the only one that Varve 0.1 knows. A writer or one reader holds it.
//   varve-DEV-INO-shared           Held with the main name by a reader. It tells other readers that they may join.
//   varve-DEV-INO-ROLE-PID-NONCE   One for each holder. Each adds its own and only then lists the others.
import { randomBytes } from 'node:crypto'
import { constants, readdirSync, readFileSync } from 'node:fs'
import { failure } from '../../base/errors.ts'
import { Descriptor } from './descriptor.ts'
import { hasCode, ifAvailable } from './faults.ts'
import { excludes, type Holder, type Role } from './holder.ts'
import { isLinux, type OpenDirectory } from './open-directory.ts'
import { answers, type Closable, listen } from './sockets.ts'

const O_SHLOCK = 0x10
const O_EXLOCK = 0x20
const PIPES = '\\\\.\\pipe\\'
/** Versions of Node pad a shorter name differently. Bun refuses this length, and meets Node in the list of holders. */
const SOCKET_NAME_BYTES = process.versions.bun ? 107 : 108

function addressOf(name: string): string {
  return isLinux() ? `\0${name}-`.padEnd(SOCKET_NAME_BYTES, '-') : PIPES + name
}

/** A text that holds the name of every listening socket or pipe. Empty where the system does not tell. */
export function listeningNames(): string {
  return ifAvailable(() => (isLinux() ? readFileSync('/proc/net/unix', 'latin1') : readdirSync(PIPES).join())) ?? ''
}

export class KernelLock {
  readonly #directory: OpenDirectory
  readonly #role: Role
  readonly #name: string
  readonly #held: Closable[] = []
  /** A reader that has joined another, and does not hold the main name. */
  #hasJoined = false
  #isClosed = false

  constructor(directory: OpenDirectory, role: Role) {
    this.#directory = directory
    this.#role = role
    this.#name = `varve-${directory.dev}-${directory.ino}`
  }

  /** Gives who is in the way, as far as that is known, or undefined once the lock is held. */
  async take(): Promise<Holder | undefined> {
    if (/darwin|bsd/.test(process.platform)) return this.#takeFlock() ? undefined : {}
    if (!isLinux() && process.platform !== 'win32') {
      throw failure('NOT_SUPPORTED', `Varve cannot lock a directory on ${process.platform}.`)
    }
    if (!(await this.#takeMainName())) {
      this.#hasJoined = this.#role === 'reader' && (await answers(addressOf(`${this.#name}-shared`)))
      if (!this.#hasJoined) return this.#findRival() ?? {}
    }
    const nonce = randomBytes(4).toString('hex')
    this.#held.push(await listen(addressOf(`${this.#name}-${this.#role}-${process.pid}-${nonce}`)))
    return this.#findRival(nonce)
  }

  /** A reader takes the main name over once the one that it joined has left, so that Varve 0.1 stays out. */
  async maintain(): Promise<void> {
    if (!this.#hasJoined) return
    this.#hasJoined = false
    this.#hasJoined = !(await this.#takeMainName().catch(() => false))
    if (this.#isClosed) this.close()
  }

  close(): void {
    this.#isClosed = true
    while (this.#held.length > 0) this.#held.pop()?.close()
  }

  #takeFlock(): boolean {
    const flags = constants.O_RDONLY | constants.O_NONBLOCK | (this.#role === 'reader' ? O_SHLOCK : O_EXLOCK)
    try {
      this.#held.push(new Descriptor(this.#directory.root, flags))
      return true
    } catch (error) {
      if (hasCode(error, 'EAGAIN')) return false
      throw error
    }
  }

  async #takeMainName(): Promise<boolean> {
    const { dev, ino } = this.#directory.byPath
    // On Windows, Varve 0.1 takes its name from `stat`, whose `dev` is 0 in Node 22.12 to 22.16 and 24.0 to 24.1.
    const names = new Set(isLinux() ? [this.#name] : [this.#name, `varve-${dev}-${ino}`, `varve-0-${ino}`])
    if (this.#role === 'reader') names.add(`${this.#name}-shared`)
    const taken: Closable[] = []
    try {
      for (const name of names) taken.push(await listen(addressOf(name)))
    } catch (error) {
      for (const server of taken) server.close()
      if (hasCode(error, 'EADDRINUSE')) return false
      throw error
    }
    this.#held.push(...taken)
    return true
  }

  #findRival(ownNonce?: string): Holder | undefined {
    const holderNames = new RegExp(`${this.#name}-(reader|writer)-(\\d+)-(\\w+)`, 'g')
    for (const [, role, pid, nonce] of listeningNames().matchAll(holderNames)) {
      if (nonce !== ownNonce && excludes(role as Role, this.#role)) return { role: role as Role, pid: Number(pid) }
    }
    return undefined
  }
}
