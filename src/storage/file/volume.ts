import { fstatSync, lstatSync, read, readSync, statSync } from 'node:fs'
import { readdir, rmdir, unlink } from 'node:fs/promises'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { WaitGroup } from '../../base/async/serial.ts'
import { corrupt, type VarveError } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { closedVolume, missingBytes, readOnlyVolume } from '../faults.ts'
import type { FileInfo, FileWriter, Volume } from '../storage.ts'
import { ReaderCache } from './descriptor.ts'
import { renamePatiently, syncDirectory } from './directory.ts'
import { hasCode, systemFailure, tolerate } from './faults.ts'
import { LOCK_PREFIX, type Unlock } from './lock.ts'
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
  readonly #path: string
  readonly #readOnly: boolean
  readonly #unlock: Unlock
  readonly #readers = new ReaderCache((name) => this.#pathOf(name))
  readonly #running = new WaitGroup()
  #closing: Promise<void> | undefined

  constructor(path: string, readOnly: boolean, unlock: Unlock) {
    this.#path = path
    this.#readOnly = readOnly
    this.#unlock = unlock
  }

  async run<T>(doing: string, call: () => Promise<T>): Promise<T> {
    if (this.#closing) throw closedVolume(this.#path)
    const running = this.#running.track(call())
    try {
      return await running
    } catch (error) {
      throw systemFailure(error, doing)
    }
  }

  freeBytes(): number {
    return freeBytesAt(this.#path)
  }

  list(): Promise<FileInfo[]> {
    return this.run(`Listing ${this.#path}`, async () =>
      (await readdir(this.#path))
        .filter((name) => !name.startsWith(LOCK_PREFIX) && !name.startsWith(TEMPORARY_PREFIX))
        .map((name) => ({ name, bytes: sizeOf(this.#pathOf(name)) })),
    )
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
      throw this.#readFailure(error, name)
    }
  }

  create(name: string): Promise<FileWriter> {
    return this.#change('Creating', name, async (path) => new DiskWriter(this, path, 'wx'))
  }

  replace(name: string, bytes: Uint8Array): Promise<void> {
    return this.#change('Replacing', name, async (path) => {
      const temporary = this.#pathOf(TEMPORARY_PREFIX + name)
      try {
        await this.#writeDurably(temporary, 'w', bytes)
        // Windows does not replace an open file, and a read during the rename may open the old one again.
        this.#readers.forget(name)
        await renamePatiently(temporary, path)
        this.#readers.forget(name)
      } catch (error) {
        // The first failure is the one to report; a leftover is hidden, and is overwritten next time.
        await Promise.allSettled([unlink(temporary)])
        throw error
      }
      await syncDirectory(this.#path)
    })
  }

  async syncFile(name: string): Promise<void> {
    if (this.#readOnly) return
    await this.#change('Syncing', name, (path) =>
      this.#writeDurably(path, 'r+').catch((error) => {
        throw hasCode(error, 'ENOENT') ? this.#readFailure(error, name) : error
      }),
    )
  }

  async syncNames(): Promise<void> {
    if (!this.#readOnly) await this.run(`Syncing ${this.#path}`, () => syncDirectory(this.#path))
  }

  remove(name: string): Promise<void> {
    return this.#change('Removing', name, async (path) => {
      // Whichever comes last frees the file's pages, which takes milliseconds. That must be the call in the thread pool.
      this.#readers.forget(name)
      await unlink(path).catch(tolerate('ENOENT'))
      this.#readers.forget(name)
    })
  }

  close(removeIfEmpty = false): Promise<void> {
    this.#closing ??= this.#close(removeIfEmpty && !this.#readOnly).catch((error) => {
      throw systemFailure(error, `Closing ${this.#path}`)
    })
    return this.#closing
  }

  async #close(removeIfEmpty: boolean): Promise<void> {
    try {
      // No write may land after the next owner has taken the lock.
      await this.#running.ended()
      this.#readers.clear()
      await Promise.all(Array.from(this.writers, (writer) => writer.close()))
      for (const name of (removeIfEmpty && (await readdir(this.#path).catch(tolerate('ENOENT')))) || []) {
        if (name.startsWith(TEMPORARY_PREFIX)) await unlink(this.#pathOf(name))
      }
    } finally {
      this.#unlock()
    }
    // A directory stays if it holds anything, is a link or a mount point, or is not ours to remove.
    const stays = tolerate('ENOTEMPTY', 'EEXIST', 'ENOENT', 'ENOTDIR', 'EBUSY', 'EACCES', 'EPERM', 'EROFS')
    if (removeIfEmpty) await rmdir(this.#path).catch(stays)
  }

  /** Part of a call that is already running, so a `close` that has begun meanwhile must not refuse it. */
  async #writeDurably(path: string, flags: 'w' | 'r+', bytes?: Uint8Array): Promise<void> {
    const writer = new DiskWriter({ run: (_doing, call) => call(), writers: this.writers }, path, flags)
    try {
      if (bytes) await writer.append(bytes)
      await writer.sync()
    } finally {
      await writer.close()
    }
  }

  async #change<T>(verb: string, name: string, call: (path: string) => Promise<T>): Promise<T> {
    if (this.#readOnly) throw readOnlyVolume(this.#path)
    const path = this.#pathOf(name)
    return this.run(`${verb} ${path}`, () => call(path))
  }

  #readFailure(error: unknown, name: string): VarveError {
    if (hasCode(error, 'ENOENT', 'EISDIR')) return corrupt(name, `there is no such file in ${this.#path}`, error)
    return systemFailure(error, `Reading ${this.#pathOf(name)}`)
  }

  #pathOf(name: string): string {
    return join(this.#path, name)
  }
}
