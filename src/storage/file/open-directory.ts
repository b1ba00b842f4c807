import { type BigIntStats, existsSync, fstatSync, realpathSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { Descriptor } from './descriptor.ts'
import { hasCode, ifAvailable } from './faults.ts'

/** One particular directory, whatever its path comes to name later. */
export class OpenDirectory {
  /** As the user gave it. */
  readonly path: string
  /** Where its files are addressed. */
  readonly root: string
  /** Whether `root` goes through the descriptor, as on Linux. It then follows a rename, and fits a socket address. */
  readonly isPinned: boolean
  readonly dev: bigint
  readonly ino: bigint
  /** The same two as `stat` gives them. On Windows, some versions of Node differ there from `fstat`. */
  readonly byPath: { dev: bigint; ino: bigint }
  /** While it is open, the inode cannot pass to a new directory, even if this one is deleted. */
  readonly #descriptor: Descriptor

  constructor(path: string) {
    this.path = path
    this.#descriptor = new Descriptor(path, 'r')
    try {
      const { dev, ino } = fstatSync(this.#descriptor.number, { bigint: true })
      this.dev = dev
      this.ino = ino
      this.byPath = process.platform === 'win32' ? statSync(path, { bigint: true }) : { dev, ino }
      const pinned = `/proc/self/fd/${this.#descriptor.number}`
      // Node's permission model goes by the path as it is written, so it would refuse that one.
      this.isPinned = isLinux() && !process.permission && ifAvailable(() => existsSync(pinned)) === true
      this.root = this.isPinned ? pinned : realpathSync(path)
    } catch (error) {
      this.close()
      throw error
    }
  }

  pathOf(name: string): string {
    return join(this.root, name)
  }

  /** Undefined once `path` leads to another directory, or to none. */
  statIfInPlace(): BigIntStats | undefined {
    try {
      const stats = statSync(this.path, { bigint: true })
      return stats.ino === this.byPath.ino && stats.dev === this.byPath.dev ? stats : undefined
    } catch (error) {
      if (!hasCode(error, 'ENOENT', 'ENOTDIR', 'ELOOP', 'ESTALE')) throw error
      return undefined
    }
  }

  close(): void {
    this.#descriptor.close()
  }
}

export const isLinux = (): boolean => process.platform === 'linux' || process.platform === 'android'
