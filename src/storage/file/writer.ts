import { ftruncate, write, writeSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { failure, messageOf } from '../../base/errors.ts'
import type { FileWriter } from '../storage.ts'
import { Descriptor } from './descriptor.ts'
import { systemFailure } from './faults.ts'
import type { DirectoryLock } from './lock.ts'
import { syncData } from './sync.ts'

const writeAt = promisify(write)
const cutAt = promisify(ftruncate)

/** What a writer needs of its volume. */
export interface WriterHost {
  /** Runs a call that the volume must wait for before it closes, and gives its failure a code. */
  run<T>(doing: string, call: () => Promise<T>): Promise<T>
  readonly writers: Set<DiskWriter>
  readonly lock: DirectoryLock
}

/** A write may be short with no error, as when the disk fills; the next one then says why. So both appends loop. */
export class DiskWriter implements FileWriter {
  readonly #host: WriterHost
  readonly #path: string
  readonly #file: Descriptor
  #length = 0

  constructor(host: WriterHost, name: string, flags: 'wx' | 'w' | 'r+') {
    const { directory } = host.lock
    this.#host = host
    this.#path = join(directory.path, name)
    this.#file = new Descriptor(directory.pathOf(name), flags)
    host.writers.add(this)
  }

  append(bytes: Uint8Array): Promise<void> {
    return this.#run('Writing', async (file) => {
      for (let done = 0; done < bytes.length; ) {
        const { bytesWritten } = await writeAt(file, bytes, done, bytes.length - done, this.#length)
        done += bytesWritten
        this.#length += bytesWritten
      }
    })
  }

  appendSync(bytes: Uint8Array): void {
    const { lock } = this.#host
    try {
      const file = this.#file.number
      lock.checkIfDue()
      for (let done = 0; done < bytes.length; ) {
        const bytesWritten = writeSync(file, bytes, done, bytes.length - done, this.#length)
        done += bytesWritten
        this.#length += bytesWritten
      }
    } catch (error) {
      throw systemFailure(error, `Writing ${this.#path}`)
    }
    try {
      // The process may have been stopped since the first check, for long enough that a new owner missed these bytes.
      lock.checkIfDue()
    } catch (error) {
      // IO is the code for a write that may have happened.
      throw failure('IO', messageOf(error), error)
    }
  }

  sync(): Promise<void> {
    return this.#run('Syncing', (file) => syncData(file, this.#path))
  }

  truncate(length: number): Promise<void> {
    return this.#run('Truncating', async (file) => {
      await cutAt(file, length)
      this.#length = length
    })
  }

  async close(): Promise<void> {
    this.#host.writers.delete(this)
    try {
      this.#file.close()
    } catch (error) {
      throw systemFailure(error, `Closing ${this.#path}`)
    }
  }

  #run(verb: string, call: (file: number) => Promise<void>): Promise<void> {
    return this.#host.run(`${verb} ${this.#path}`, () => this.#file.use(call))
  }
}
