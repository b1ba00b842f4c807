import { NO_BYTES } from '../../base/bytes.ts'
import { parseFileName } from '../../base/file-names.ts'
import { missingBytes, nameTaken } from '../faults.ts'
import type { FileInfo, FileWriter, Volume } from '../storage.ts'
import { type Unlock, webFailure } from '../web.ts'
import { scratchNameOf } from './garbage.ts'
import type { Owner } from './owner.ts'
import { PAGE_BYTES, pageStart, putPages, recordOf, recordRange, type StoredFile } from './pages.ts'
import { PageWriter } from './writer.ts'

export class PagedVolume implements Volume {
  readonly pageBytes = PAGE_BYTES
  readonly rewritesToSync = true
  readonly #owner: Owner
  readonly #files: Map<string, StoredFile>
  readonly #unlock: Unlock | undefined

  constructor(owner: Owner, files: StoredFile[], unlock: Unlock | undefined) {
    this.#owner = owner
    this.#files = new Map(files.map((file) => [file.name, file]))
    this.#unlock = unlock
    owner.garbage.liveFiles = () => [...this.#files.values()]
  }

  get hasBeenFull(): boolean {
    return this.#owner.hasBeenFull
  }

  /** No browser says truly how much of the quota is left. */
  freeBytes(): number {
    return Infinity
  }

  async list(): Promise<FileInfo[]> {
    this.#checkOpen()
    return Array.from(this.#files.values(), ({ name, bytes }) => ({ name, bytes }))
  }

  read(name: string, offset: number, length: number): Promise<Uint8Array> {
    return this.#read(name, offset, length)
  }

  readWithGaps(name: string, offset: number, length: number): Promise<Uint8Array> {
    return this.#read(name, offset, length, this.#files.get(name)?.synced)
  }

  async create(name: string): Promise<FileWriter> {
    if (this.#files.has(name)) throw nameTaken(name)
    // A mark holds only while its name is not used again. The engine sees to that for a log that has a record.
    const mark = parseFileName(name)?.kind === 'wal' ? ('due' as const) : undefined
    const file = { name, bytes: 0, growing: true, synced: 0, mark }
    await this.#store(`Creating ${name}`, file, NO_BYTES)
    return new PageWriter(this.#owner, file)
  }

  replace(name: string, bytes: Uint8Array): Promise<void> {
    return this.#store(`Replacing ${name}`, { name, bytes: bytes.length, growing: false, synced: bytes.length }, bytes)
  }

  /** One record. Chromium gives a large one a file of its own, and frees that as soon as it is deleted. */
  async reserve(name: string, bytes: Uint8Array): Promise<void> {
    const file = { name, bytes: bytes.length, growing: false }
    await this.#owner.commit(`Replacing ${name}`, 'relaxed', (store) => {
      store.put(file, name)
      store.put(recordOf(bytes), [name, 0])
    })
    this.#files.set(name, file)
  }

  async syncFile(name: string, stepBytes = Infinity): Promise<void> {
    this.#checkOpen()
    const file = this.#files.get(name)
    if (!file) throw missingBytes(name, 0, 0)
    while (file.synced !== file.bytes && !this.#owner.readOnly) {
      const start = pageStart(file.synced ?? 0)
      const end = Math.min(file.bytes, start + Math.ceil(stepBytes / PAGE_BYTES) * PAGE_BYTES)
      const unsynced = await this.readWithGaps(name, start, end - start)
      await this.#owner.commit(`Syncing ${name}`, 'strict', (store) => {
        store.put({ ...file, growing: false, synced: end }, name)
        putPages(store, name, start, unsynced)
      })
      file.synced = end
    }
  }

  /** Each `create` and `remove` has been strict. */
  async syncNames(): Promise<void> {
    this.#checkOpen()
  }

  async remove(name: string): Promise<void> {
    const file = this.#files.get(name)
    await this.#owner.commit(`Removing ${name}`, 'freeing', (store) => {
      store.delete(name)
      store.delete(recordRange(name, 0, file?.mark === 'set' ? file.bytes : undefined))
    })
    if (!file) return
    // A writer that closes later must not bring the name back.
    file.growing = false
    this.#owner.garbage.noteRemoved(file)
    this.#files.delete(name)
  }

  releaseSpace(): Promise<void> {
    return this.#owner.garbage.collectIfWorthIt()
  }

  beginClose(): void {
    this.#owner.garbage.isClosing = true
  }

  async close(removeIfEmpty = false): Promise<void> {
    const { connection, readOnly } = this.#owner
    const remove = removeIfEmpty && !readOnly && !connection.ended && this.#files.size === 0
    try {
      if (remove) await this.#owner.check()
      connection.close()
      // A browser that was killed while it freed space may have left the scratch database.
      if (remove) await Promise.all([scratchNameOf(connection.name), connection.name].map(deleteDatabase))
    } catch (error) {
      throw webFailure(error, `Removing "${connection.name}"`)
    } finally {
      connection.close()
      await this.#unlock?.()
    }
  }

  async #read(name: string, offset: number, length: number, gapsFrom?: number): Promise<Uint8Array> {
    this.#checkOpen()
    if (offset + length > (this.#files.get(name)?.bytes ?? -1)) throw missingBytes(name, offset, length)
    return this.#owner.read(name, offset, length, gapsFrom)
  }

  /** Even an unused name may have pieces under it, which a power cut has brought back. */
  async #store(doing: string, file: StoredFile, bytes: Uint8Array): Promise<void> {
    await this.#owner.commit(doing, 'strict', (store) => {
      store.put(file, file.name)
      store.delete(recordRange(file.name))
      putPages(store, file.name, 0, bytes)
    })
    this.#files.set(file.name, file)
  }

  #checkOpen(): void {
    const { ended } = this.#owner.connection
    if (ended) throw ended
  }
}

function deleteDatabase(name: string): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.deleteDatabase(name)
    // A blocked request stays queued, ahead of any later open.
    request.onsuccess = request.onblocked = resolve
    request.onerror = () => reject(request.error)
  })
}
