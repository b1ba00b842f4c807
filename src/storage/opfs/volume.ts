import { WaitGroup } from '../../base/async/serial.ts'
import { closedVolume, missingBytes, nameTaken, readOnlyVolume } from '../faults.ts'
import type { FileInfo, FileWriter, Volume } from '../storage.ts'
import { isNamed, webFailure } from '../web.ts'
import { openHandle, overwrite, readAll, removeEntry, type SyncHandle, writeAll } from './handle.ts'
import { discardJournal, JOURNAL_PREFIX, readJournal, writeJournal } from './journal.ts'

/** Other people's files are listed but never opened, since a handle would shut their owners out. */
const OWN_NAME = /^(VARVE(\.\w+)?|\d+\.(sst|wal|vlog|manifest))$/

/** Every file stays open: getting a handle is asynchronous, and `readSync` cannot wait for one. */
export class OpfsVolume implements Volume {
  readonly pageBytes = 1
  readonly #location: string
  readonly #folder: FileSystemDirectoryHandle
  readonly #readOnly: boolean
  readonly #release: (remove: boolean) => Promise<void>
  readonly #handles = new Map<string, SyncHandle>()
  /** Contents that a journal holds and the file itself may not, yet. */
  readonly #journaled = new Map<string, Uint8Array>()
  readonly #running = new WaitGroup()
  #closing: Promise<void> | undefined

  constructor(
    location: string,
    folder: FileSystemDirectoryHandle,
    readOnly: boolean,
    release: (remove: boolean) => Promise<void>,
  ) {
    this.#location = location
    this.#folder = folder
    this.#readOnly = readOnly
    this.#release = release
  }

  async load(): Promise<void> {
    for (const { name, kind } of await this.#entries()) {
      if (kind !== 'file') continue
      if (OWN_NAME.test(name)) this.#handles.set(name, await openHandle(this.#folder, name))
      if (!name.startsWith(JOURNAL_PREFIX)) continue
      const target = name.slice(JOURNAL_PREFIX.length)
      const contents = await readJournal(this.#folder, target)
      if (contents) this.#journaled.set(target, contents)
      else if (!this.#readOnly) await removeEntry(this.#folder, name)
    }
  }

  list(): Promise<FileInfo[]> {
    return this.#run(`Listing ${this.#location}`, async () => {
      const names = new Set([...this.#handles.keys(), ...this.#journaled.keys()])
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
      this.readSync(name, offset, target)
      return target
    })
  }

  readSync(name: string, offset: number, target: Uint8Array): void {
    this.#runSync('Reading', name, () => {
      const contents = this.#journaled.get(name)?.subarray(offset, offset + target.length)
      const handle = this.#handles.get(name)
      if (contents) target.set(contents)
      const isWhole = contents ? contents.length === target.length : handle && readAll(handle, target, offset)
      if (!isWhole) throw missingBytes(name, offset, target.length)
    })
  }

  create(name: string): Promise<FileWriter> {
    return this.#change(`Creating ${name}`, async () => {
      if (this.#sizeOf(name) >= 0) throw nameTaken(name)
      const handle = await this.#handleOf(name)
      let length = 0
      const appendSync = (bytes: Uint8Array): void => {
        this.#runSync('Writing', name, () => writeAll(handle, bytes, length))
        length += bytes.length
      }
      return {
        appendSync,
        append: async (bytes) => appendSync(bytes),
        sync: () => this.syncFile(name),
        truncate: async (shorter) => {
          this.#runSync('Truncating', name, () => handle.truncate(shorter))
          length = shorter
        },
        close: async () => {},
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

  async syncFile(name: string): Promise<void> {
    if (!this.#readOnly) this.#runSync('Syncing', name, () => this.#handles.get(name)?.flush())
  }

  /** OPFS has no call for this: names are as durable as the browser makes them. */
  async syncNames(): Promise<void> {}

  remove(name: string): Promise<void> {
    return this.#change(`Removing ${name}`, async () => {
      this.#handles.get(name)?.close()
      this.#handles.delete(name)
      await removeEntry(this.#folder, name)
      if (this.#journaled.delete(name)) await discardJournal(this.#folder, name)
    })
  }

  close(removeIfEmpty = false): Promise<void> {
    this.#closing ??= this.#running
      .ended()
      .then(() => {
        for (const handle of this.#handles.values()) handle.close()
      })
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
    return this.#journaled.get(name)?.length ?? this.#handles.get(name)?.getSize() ?? -1
  }

  async #handleOf(name: string): Promise<SyncHandle> {
    const handle = this.#handles.get(name) ?? (await openHandle(this.#folder, name, true))
    this.#handles.set(name, handle)
    return handle
  }

  async #applyJournal(name: string): Promise<void> {
    const contents = this.#journaled.get(name)
    if (!contents) return
    overwrite(await this.#handleOf(name), contents)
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
