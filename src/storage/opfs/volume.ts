import { WaitGroup } from '../../base/async/serial.ts'
import { corrupt } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { closedVolume, missingBytes, nameTaken, readOnlyVolume } from '../faults.ts'
import type { FileInfo, FileWriter, Volume } from '../storage.ts'
import { isNamed, webFailure } from '../web.ts'
import { overwrite, readAll, removeEntry, type SyncHandle, writeAll } from './handle.ts'
import { HandlePool } from './handle-pool.ts'
import { discardJournal, JOURNAL_PREFIX, readJournal, writeJournal } from './journal.ts'

/** Other people's files are listed but never opened, since a handle would shut their owners out. */
const OWN_NAME = /^(VARVE(\.\w+)?|\d+\.(sst|wal|vlog|manifest))$/

/** Chromium asks the quota for a mebibyte before it writes to a file: here a log, a manifest, a journal and a table. */
const MIN_RESERVE_BYTES = 4 * MIB

/** `readSync` and `appendSync` cannot wait for a handle, so they are only for a volume that has no `maxHandles`. */
export class OpfsVolume implements Volume {
  readonly pageBytes = 1
  readonly #location: string
  readonly #folder: FileSystemDirectoryHandle
  readonly #readOnly: boolean
  readonly #release: (remove: boolean) => Promise<void>
  readonly #handles: HandlePool
  /** Varve's own files. */
  readonly #sizes = new Map<string, number>()
  /** Contents that a journal holds and the file itself may not, yet. */
  readonly #journaled = new Map<string, Uint8Array>()
  readonly #running = new WaitGroup()
  #closing: Promise<void> | undefined

  constructor(
    location: string,
    folder: FileSystemDirectoryHandle,
    { readOnly, maxHandles }: { readOnly: boolean; maxHandles: number },
    release: (remove: boolean) => Promise<void>,
  ) {
    this.#location = location
    this.#folder = folder
    this.#readOnly = readOnly
    this.#handles = new HandlePool(folder, maxHandles)
    this.#release = release
  }

  async load(): Promise<void> {
    const files = (await this.#entries()).filter((entry) => entry instanceof FileSystemFileHandle)
    // Handles open one at a time, and most would only be closed again.
    const unopened = files.filter(({ name }) => this.#handles.limit < Infinity && /^\d+\.(sst|vlog)$/.test(name))
    await Promise.all(unopened.map(async (file) => this.#sizes.set(file.name, (await file.getFile()).size)))
    for (const { name } of files) {
      if (OWN_NAME.test(name) && !this.#sizes.has(name))
        this.#sizes.set(name, await this.#handles.use(name, (handle) => handle.getSize()))
      if (!name.startsWith(JOURNAL_PREFIX)) continue
      const target = name.slice(JOURNAL_PREFIX.length)
      const contents = await readJournal(this.#folder, target)
      if (contents) this.#journaled.set(target, contents)
      else if (!this.#readOnly) await removeEntry(this.#folder, name)
    }
  }

  /** No browser says truly how much of the quota is left. */
  freeBytes(): number {
    return Infinity
  }

  list(): Promise<FileInfo[]> {
    return this.#run(`Listing ${this.#location}`, async () => {
      const names = new Set([...this.#sizes.keys(), ...this.#journaled.keys()])
      const files = Array.from(names, (name) => ({ name, bytes: this.#sizeOf(name) }))
      for (const entry of await this.#entries()) {
        const { name } = entry
        if (names.has(name) || name.startsWith(JOURNAL_PREFIX)) continue
        // The size of a stray file does not matter, and its owner may be holding it.
        const file = entry instanceof FileSystemFileHandle ? await entry.getFile().catch(() => undefined) : undefined
        files.push({ name, bytes: file?.size ?? 0 })
      }
      return files
    })
  }

  read(name: string, offset: number, length: number): Promise<Uint8Array> {
    return this.#run(`Reading ${name}`, async () => {
      if (offset + length > this.#sizeOf(name)) throw missingBytes(name, offset, length)
      const target = new Uint8Array(length)
      if (this.#journaled.has(name)) this.#readInto(target, name, offset, undefined)
      else await this.#use(name, (handle) => this.#readInto(target, name, offset, handle))
      return target
    })
  }

  readSync(name: string, offset: number, target: Uint8Array): void {
    this.#runSync('Reading', name, () => this.#readInto(target, name, offset, this.#handles.get(name)))
  }

  create(name: string): Promise<FileWriter> {
    return this.#change(`Creating ${name}`, async () => {
      if (this.#sizeOf(name) >= 0) throw nameTaken(name)
      const first = await this.#handles.use(name, (handle) => handle, true)
      this.#sizes.set(name, 0)
      const append = (handle: SyncHandle, bytes: Uint8Array): void => {
        const size = this.#sizeOf(name)
        writeAll(handle, bytes, size)
        this.#sizes.set(name, size + bytes.length)
      }
      return {
        appendSync: (bytes) => this.#runSync('Writing', name, () => append(first, bytes)),
        append: (bytes) => this.#run(`Writing ${name}`, () => this.#use(name, (handle) => append(handle, bytes))),
        sync: () => this.syncFile(name),
        truncate: (length) =>
          this.#run(`Truncating ${name}`, () => this.#use(name, (handle) => this.#resize(name, handle, length))),
        close: async () => {
          this.#handles.close(name)
          // `readSync` needs a handle. A new one has no spare quota set aside.
          const isNeeded = this.#handles.limit === Infinity && this.#sizes.has(name) && !this.#closing
          if (isNeeded) await this.#run(`Closing ${name}`, () => this.#use(name, () => {}))
        },
      }
    })
  }

  replace(name: string, bytes: Uint8Array): Promise<void> {
    return this.#change(`Replacing ${name}`, async () => {
      await this.#applyJournal(name)
      await writeJournal(this.#folder, name, bytes)
      this.#journaled.set(name, new Uint8Array(bytes))
      // The journal has committed the change, and goes on serving it until there is space for the copy.
      await this.#applyJournal(name).catch((error) => {
        if (!isNamed(error, 'QuotaExceededError')) throw error
      })
    })
  }

  /** The quota counts a file's length, so nothing need be written. */
  reserve(name: string, { length }: { length: number }): Promise<void> {
    // Chromium asks the quota for the next power of two, so a little over one would need twice the space.
    const bytes = Math.max(2 ** Math.round(Math.log2(length)), MIN_RESERVE_BYTES)
    return this.#change(`Reserving ${name}`, async () => {
      await this.#handles.use(name, (handle) => this.#resize(name, handle, bytes), true)
      this.#handles.close(name)
    })
  }

  async syncFile(name: string): Promise<void> {
    if (this.#readOnly) return
    return this.#run(`Syncing ${name}`, async () => {
      if (this.#sizes.has(name)) await this.#use(name, (handle) => handle.flush())
    })
  }

  /** OPFS has no call for this: names are as durable as the browser makes them. */
  async syncNames(): Promise<void> {}

  remove(name: string): Promise<void> {
    return this.#change(`Removing ${name}`, async () => {
      this.#sizes.delete(name)
      await this.#handles.remove(name)
      if (this.#journaled.delete(name)) await discardJournal(this.#folder, name)
    })
  }

  close(removeIfEmpty = false): Promise<void> {
    this.#closing ??= this.#running
      .ended()
      .then(() => this.#handles.closeAll())
      .finally(() => this.#release(removeIfEmpty && !this.#readOnly))
      .catch((error) => {
        throw webFailure(error, `Closing ${this.#location}`)
      })
    return this.#closing
  }

  async #entries(): Promise<FileSystemHandle[]> {
    const entries: FileSystemHandle[] = []
    for await (const entry of this.#folder.values()) entries.push(entry)
    return entries
  }

  /** -1 for an absent file. */
  #sizeOf(name: string): number {
    return this.#journaled.get(name)?.length ?? this.#sizes.get(name) ?? -1
  }

  /** Other code can remove a file that has no handle open. */
  #use(name: string, call: (handle: SyncHandle) => void): Promise<void> {
    return this.#handles.use(name, call).catch((error) => {
      throw isNamed(error, 'NotFoundError') ? corrupt(name, 'it is missing', error) : error
    })
  }

  #resize(name: string, handle: SyncHandle, length: number): void {
    handle.truncate(length)
    this.#sizes.set(name, length)
  }

  #readInto(target: Uint8Array, name: string, offset: number, handle: SyncHandle | undefined): void {
    const contents = this.#journaled.get(name)?.subarray(offset, offset + target.length)
    if (contents) target.set(contents)
    const isWhole = contents ? contents.length === target.length : handle && readAll(handle, target, offset)
    if (!isWhole) throw missingBytes(name, offset, target.length)
  }

  async #applyJournal(name: string): Promise<void> {
    const contents = this.#journaled.get(name)
    if (!contents) return
    await this.#handles.use(name, (handle) => overwrite(handle, contents), true)
    this.#sizes.set(name, contents.length)
    await discardJournal(this.#folder, name)
    this.#journaled.delete(name)
  }

  #runSync(verb: string, name: string, call: () => void): void {
    if (this.#closing) throw closedVolume(this.#location)
    try {
      call()
    } catch (error) {
      throw webFailure(error, `${verb} ${name}`)
    }
  }

  async #run<T>(doing: string, call: () => Promise<T>): Promise<T> {
    if (this.#closing) throw closedVolume(this.#location)
    const running = this.#running.track(call())
    try {
      return await running
    } catch (error) {
      throw webFailure(error, doing)
    }
  }

  async #change<T>(doing: string, call: () => Promise<T>): Promise<T> {
    if (this.#readOnly) throw readOnlyVolume(this.#location)
    return this.#run(doing, call)
  }
}
