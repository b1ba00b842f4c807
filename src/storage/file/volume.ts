import { randomBytes } from 'node:crypto'
import { fstatSync, lstatSync, read, readSync, statSync } from 'node:fs'
import { readdir, readFile, rmdir, unlink } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { WaitGroup } from '../../base/async/serial.ts'
import { corrupt, type VarveError } from '../../base/errors.ts'
import { parseFileName } from '../../base/file-names.ts'
import { MIB } from '../../base/limits.ts'
import { closedVolume, missingBytes, readOnlyVolume } from '../faults.ts'
import type { FileInfo, FileWriter, Volume } from '../storage.ts'
import { ReaderCache } from './descriptor.ts'
import { renamePatiently, syncDirectory } from './directory.ts'
import { hasCode, ifAvailable, systemFailure, tolerate } from './faults.ts'
import type { DirectoryLock } from './lock.ts'
import { LOCK_PREFIX } from './lock-file.ts'
import { freeBytesAt } from './space.ts'
import { DiskWriter, type WriterHost } from './writer.ts'

const TEMPORARY_PREFIX = 'VARVE.tmp-'
const readAt = promisify(read)

/** A stray link may dangle or loop, and a stray file may go while it is being listed. */
function sizeOf(path: string): number {
  try {
    return statSync(path).size
  } catch {
    return lstatSync(path, { throwIfNoEntry: false })?.size ?? 0
  }
}

export class DiskVolume implements Volume, WriterHost {
  readonly pageBytes = 1
  readonly writers = new Set<DiskWriter>()
  readonly lock: DirectoryLock
  /** For messages. Files are reached through the lock's directory. */
  readonly #path: string
  readonly #readOnly: boolean
  readonly #readers = new ReaderCache((name) => {
    // Otherwise the name could lead to another database's file.
    if (!this.lock.directory.isPinned) this.lock.check()
    return this.#pathOf(name)
  })
  readonly #running = new WaitGroup()
  #closing: Promise<void> | undefined

  constructor(lock: DirectoryLock) {
    this.lock = lock
    this.#path = lock.directory.path
    this.#readOnly = lock.role === 'reader'
  }

  get lost(): VarveError | undefined {
    return this.lock.lost
  }

  /**
   * A writer that was stopped between a check of its lock and a system call makes that call when it runs again. So its
   * temporary files go, and it has nothing to rename. If it `mayBeAlive`, the files that it appends to are replaced by
   * copies, and its descriptors lead to files without a name. Its unfinished tables are orphans anyway.
   */
  async fenceLastWriter(mayBeAlive: boolean): Promise<void> {
    const names = await readdir(this.lock.directory.root)
    for (const name of names) if (name.startsWith(TEMPORARY_PREFIX)) await this.remove(name)
    if (!mayBeAlive) return
    for (const name of names) {
      const kind = parseFileName(name)?.kind
      if (kind === 'wal' || kind === 'manifest') await this.replace(name, await readFile(this.#pathOf(name)))
    }
  }

  run<T>(doing: string, call: () => Promise<T>): Promise<T> {
    if (this.#closing) return Promise.reject(closedVolume(this.#path))
    return this.#running.track(this.#whileLocked(doing, call))
  }

  /** A call succeeds only if the lock was held before it and after it. */
  async #whileLocked<T>(doing: string, call: () => Promise<T>): Promise<T> {
    try {
      this.lock.checkIfDue()
      const result = await call()
      this.lock.checkIfDue()
      return result
    } catch (error) {
      throw this.#loss() ?? systemFailure(error, doing)
    }
  }

  freeBytes(): number {
    return freeBytesAt(this.lock.directory.root)
  }

  list(): Promise<FileInfo[]> {
    return this.run(`Listing ${this.#path}`, async () => {
      const files = (await readdir(this.lock.directory.root))
        .filter((name) => !name.startsWith(LOCK_PREFIX) && !name.startsWith(TEMPORARY_PREFIX))
        .map((name) => ({ name, bytes: sizeOf(this.#pathOf(name)) }))
      this.lock.check()
      return files
    })
  }

  read(name: string, offset: number, length: number, into?: Uint8Array): Promise<Uint8Array> {
    return this.run(`Reading ${name}`, async () => {
      try {
        return await this.#readers.get(name).use(async (file) => {
          // A damaged length must not be allocated.
          if (length > MIB && offset + length > fstatSync(file).size) throw missingBytes(name, offset, length)
          const target = into ?? new Uint8Array(length)
          for (let done = 0; done < length; ) {
            const { bytesRead } = await readAt(file, target, done, length - done, offset + done)
            if (bytesRead === 0) throw missingBytes(name, offset, length)
            done += bytesRead
          }
          // Recovery would take what a writer has changed meanwhile for damage.
          if (this.#readOnly) this.lock.check()
          return target
        })
      } catch (error) {
        throw this.#readFailure(error, name)
      }
    })
  }

  readSync(name: string, offset: number, target: Uint8Array): void {
    if (this.#closing) throw closedVolume(this.#path)
    try {
      const file = this.#readers.get(name).number
      for (let done = 0; done < target.length; ) {
        const bytesRead = readSync(file, target, done, target.length - done, offset + done)
        if (bytesRead === 0) throw missingBytes(name, offset, target.length)
        done += bytesRead
      }
    } catch (error) {
      throw this.#loss() ?? this.#readFailure(error, name)
    }
  }

  create(name: string): Promise<FileWriter> {
    return this.#change('Creating', name, async () => new DiskWriter(this, name, 'wx'))
  }

  replace(name: string, bytes: Uint8Array): Promise<void> {
    return this.#change('Replacing', name, async (path) => {
      // No other writer has a file of this name.
      const temporary = `${TEMPORARY_PREFIX}${randomBytes(4).toString('hex')}-${name}`
      try {
        await this.#writeDurably(temporary, 'w', bytes)
        // Windows does not replace an open file, and a read during the rename may open the old one again.
        this.#readers.forget(name)
        await renamePatiently(this.#pathOf(temporary), path, () => this.lock.check())
        this.#readers.forget(name)
      } catch (error) {
        // The first failure is the one to report; a leftover is hidden, and the next open removes it.
        await Promise.allSettled([unlink(this.#pathOf(temporary))])
        throw error
      }
      await syncDirectory(this.lock.directory.root)
    })
  }

  async syncFile(name: string): Promise<void> {
    if (this.#readOnly) return
    await this.#change('Syncing', name, () =>
      this.#writeDurably(name, 'r+').catch((error) => {
        throw hasCode(error, 'ENOENT') ? this.#readFailure(error, name) : error
      }),
    )
  }

  async syncNames(): Promise<void> {
    if (!this.#readOnly) await this.#change('Syncing', '', syncDirectory)
  }

  remove(name: string): Promise<void> {
    return this.#change('Removing', name, async (path) => {
      // The system frees a file once it has neither a name nor a descriptor, which takes milliseconds. Closing first
      // leaves that work to `unlink`, off the main thread.
      this.#readers.forget(name)
      await unlink(path).catch(tolerate('ENOENT'))
      this.#readers.forget(name)
    })
  }

  beginClose(): void {
    if (!this.#loss()) this.lock.file.announceClose()
  }

  close(removeIfEmpty = false): Promise<void> {
    this.#closing ??= this.#close(removeIfEmpty && !this.#readOnly).catch((error) => {
      throw systemFailure(error, `Closing ${this.#path}`)
    })
    return this.#closing
  }

  async #close(removeIfEmpty: boolean): Promise<void> {
    let mayRemove = false
    try {
      // No write may land after the next owner has taken the lock.
      await this.#running.ended()
      this.#readers.clear()
      await Promise.all(Array.from(this.writers, (writer) => writer.close()))
      mayRemove = removeIfEmpty && !this.#loss()
    } finally {
      this.lock.release()
    }
    // A directory stays if it holds anything, is a link or a mount point, or is not ours to remove.
    const stays = tolerate('ENOTEMPTY', 'EEXIST', 'ENOENT', 'ENOTDIR', 'EBUSY', 'EACCES', 'EPERM', 'EROFS')
    if (mayRemove) await rmdir(this.#path).catch(stays)
  }

  /** Part of a call that is already running, so a `close` that has begun meanwhile must not refuse it. */
  async #writeDurably(name: string, flags: 'w' | 'r+', bytes?: Uint8Array): Promise<void> {
    const writer = new DiskWriter(
      { run: (_doing, call) => call(), writers: this.writers, lock: this.lock },
      name,
      flags,
    )
    try {
      if (bytes) await writer.append(bytes)
      await writer.sync()
    } finally {
      await writer.close()
    }
  }

  async #change<T>(verb: string, name: string, call: (path: string) => Promise<T>): Promise<T> {
    if (this.#readOnly) throw readOnlyVolume(this.#path)
    return this.run(`${verb} ${join(this.#path, name)}`, () => {
      this.lock.check()
      return call(this.#pathOf(name))
    })
  }

  /** A lost lock is the true cause of a failure, and above all of a missing file. */
  #loss(): VarveError | undefined {
    ifAvailable(() => this.lock.check())
    return this.lost
  }

  #readFailure(error: unknown, name: string): VarveError {
    if (hasCode(error, 'ENOENT', 'EISDIR')) return corrupt(name, `there is no such file in ${this.#path}`, error)
    return systemFailure(error, `Reading ${join(this.#path, name)}`)
  }

  #pathOf(name: string): string {
    return this.lock.directory.pathOf(name)
  }
}
