// The lock between containers, mounts and machines. Each holder keeps a file in the directory:
//
//   VARVE.lock-ROLE-PID-SCOPE-NONCE-HOST
//
// It makes its own and only then looks for others, so of two that race at least one sees the other. On Linux the file
// is a listening socket, which is also what Varve 0.1 looks for. Elsewhere, and where the file system holds no
// sockets, it is empty.
//
// SCOPE says who can tell that the holder has died. A dead socket refuses calls, but so does a live one that is called
// through another mount. An empty file's holder is dead if the kernel lock is free, but that lock ends at the
// container. For an opener outside the scope, the lease decides.
import { createHash, randomBytes } from 'node:crypto'
import {
  lstatSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statfsSync,
  unlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { hasCode, ifAvailable } from './faults.ts'
import { excludes, type Holder, hostName, type Role } from './holder.ts'
import { listeningNames } from './kernel-lock.ts'
import { isLinux, type OpenDirectory } from './open-directory.ts'
import { answers, type Closable, listen } from './sockets.ts'

export const LOCK_PREFIX = 'VARVE.lock-'
/** An empty file with this added to a lock file's name says that its holder has begun to close. */
const CLOSING_SUFFIX = '+closing'
const NAME = /^VARVE\.lock-(reader|writer)-(\d+)-(\w+)-\w+-(.+)$/

/** The scope of a socket on a disk that one kernel mounts at a time. It outlasts a reboot, so no crash costs a wait. */
const LOCAL = 'local'
/** From statfs(2): ext2 to ext4, XFS, Btrfs, ZFS, F2FS, bcachefs, UBIFS, tmpfs, ramfs and overlayfs. */
const LOCAL_TYPES = [
  0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0xf2f52010, 0xca451a4e, 0x24051905, 0x01021994, 0x858458f6, 0x794c7630,
]

export interface FoundLockFile extends Holder {
  name: string
  scope?: string
  isClosing: boolean
}

export function findLockFiles(directory: OpenDirectory): FoundLockFile[] {
  const names = readdirSync(directory.root).filter((name) => name.startsWith(LOCK_PREFIX))
  return names
    .filter((name) => !names.some((other) => name === other + CLOSING_SUFFIX))
    .map((name) => {
      const [, role, pid, scope, host] = NAME.exec(name) ?? []
      const isClosing = names.includes(name + CLOSING_SUFFIX)
      return { name, isClosing, ...(role && { role: role as Role, pid: Number(pid), scope, host }) }
    })
}

export function removeLockFile(directory: OpenDirectory, name: string): void {
  try {
    unlinkSync(directory.pathOf(name))
  } catch (error) {
    if (!hasCode(error, 'ENOENT')) throw error
  }
  ifAvailable(() => unlinkSync(directory.pathOf(name + CLOSING_SUFFIX)))
}

function scopeOf(...parts: unknown[]): string {
  return createHash('sha256').update(parts.join()).digest('hex').slice(0, 12)
}

/** Where a runtime's permissions hide /proc, any other process may be in another container. */
const UNKNOWN_NAMESPACE = randomBytes(8).toString('hex')

/** This holder's own lock file. */
export class LockFile {
  /** Undefined while there is none. */
  name: string | undefined
  /** Whether the directory is known to be on a disk of this machine, where no cache hides what others do. */
  readonly isLocal: boolean
  readonly #directory: OpenDirectory
  readonly #role: Role
  readonly #socketScope: string | undefined
  #server: Closable | undefined

  constructor(directory: OpenDirectory, role: Role) {
    this.#directory = directory
    this.#role = role
    const type = isLinux() ? ifAvailable(() => statfsSync(directory.root, { bigint: true }).type) : undefined
    this.isLocal = LOCAL_TYPES.includes(Number(BigInt.asUintN(32, type ?? 0n)))
    if (directory.isPinned) this.#socketScope = this.isLocal ? LOCAL : this.#mountScope()
  }

  async create(): Promise<void> {
    const nameIn = (scope: string): string =>
      LOCK_PREFIX + [this.#role, process.pid, scope, randomBytes(4).toString('hex'), hostName()].join('-')
    if (this.#socketScope) {
      const name = nameIn(this.#socketScope)
      this.#server = await listen(this.#directory.pathOf(name), true).catch(() => undefined)
      if (this.#server) {
        this.name = name
        return
      }
      // Some file systems make the file, and then refuse to use it as a socket.
      ifAvailable(() => removeLockFile(this.#directory, name))
    }
    const name = nameIn(this.#kernelLockScope())
    writeFileSync(this.#directory.pathOf(name), '', { flag: 'wx' })
    this.name = name
  }

  /** Whether another file's holder lives; undefined where that cannot be seen. The caller has the kernel lock. */
  async seesAlive({ name, role, scope }: FoundLockFile): Promise<boolean | undefined> {
    const path = this.#directory.pathOf(name)
    if (!scope) return isLinux() && ((await answers(path)) || this.#isListed(name))
    if (scope === this.#socketScope) return answers(path)
    return scope === this.#kernelLockScope() ? !excludes(role, this.#role) : undefined
  }

  /** False once somebody has removed it. Only a renewal is sure to pass the caches of a network file system. */
  isPresent(renew: boolean): boolean {
    if (!this.name) return true
    const path = this.#directory.pathOf(this.name)
    try {
      if (renew) utimesSync(path, new Date(), new Date())
    } catch (error) {
      if (hasCode(error, 'ENOENT', 'ESTALE')) return false
      // Some mounts refuse to set times. The lock then lasts until somebody else asks for it.
    }
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined
  }

  /** Without it, an opener is refused where it could have waited. */
  announceClose(): void {
    if (this.name) ifAvailable(() => writeFileSync(this.#directory.pathOf(this.name + CLOSING_SUFFIX), ''))
  }

  /** A file that stays is a dead holder's, which the next opener removes. */
  close(): void {
    const { name } = this
    this.name = undefined
    if (name) ifAvailable(() => removeLockFile(this.#directory, name))
    this.#server?.close()
    this.#server = undefined
  }

  /** Varve 0.1 has no scope and no lease. Through another mount, only the kernel's list shows its socket. */
  #isListed(name: string): boolean {
    const names = listeningNames()
    // A local directory may instead be a copy of the one that it has open.
    return names.includes(name) && (!this.isLocal || names.includes(`-${this.#directory.ino}--`))
  }

  #mountScope(): string {
    const boot = isLinux() && ifAvailable(() => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1'))
    return scopeOf(boot || hostName(), this.#directory.dev)
  }

  #kernelLockScope(): string {
    const namespace = isLinux() && (ifAvailable(() => readlinkSync('/proc/self/ns/net')) ?? UNKNOWN_NAMESPACE)
    return scopeOf(this.#mountScope(), namespace)
  }
}
