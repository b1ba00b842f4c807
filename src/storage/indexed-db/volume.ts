import { isFailure } from '../../base/errors.ts'
import { missingBytes, nameTaken } from '../faults.ts'
import type { FileInfo, FileWriter, Volume } from '../storage.ts'
import { type Unlock, webFailure } from '../web.ts'
import type { Owner } from './owner.ts'
import { PAGE_BYTES, putPages, readPages, recordRange, type StoredFile } from './pages.ts'
import { PageWriter } from './writer.ts'

export class PagedVolume implements Volume {
  readonly pageBytes = PAGE_BYTES
  readonly isOrdered = true
  readonly #owner: Owner
  readonly #files: Map<string, StoredFile>
  readonly #unlock: Unlock | undefined

  constructor(owner: Owner, files: StoredFile[], unlock: Unlock | undefined) {
    this.#owner = owner
    this.#files = new Map(files.map((file) => [file.name, file]))
    this.#unlock = unlock
  }

  async list(): Promise<FileInfo[]> {
    this.#checkOpen()
    return Array.from(this.#files.values(), ({ name, bytes }) => ({ name, bytes }))
  }

  async read(name: string, offset: number, length: number): Promise<Uint8Array> {
    this.#checkOpen()
    if (offset + length > (this.#files.get(name)?.bytes ?? -1)) throw missingBytes(name, offset, length)
    try {
      return await readPages(this.#owner.connection.useOnce, name, offset, length)
    } catch (error) {
      // A file that a later owner has removed is not damage.
      const loss = isFailure(error, 'CORRUPT') ? await this.#owner.check().catch((loss) => loss) : undefined
      throw webFailure(loss ?? error, `Reading ${name}`)
    }
  }

  async create(name: string): Promise<FileWriter> {
    if (this.#files.has(name)) throw nameTaken(name)
    const file = { name, bytes: 0, growing: true }
    await this.#owner.commit(`Creating ${name}`, 'relaxed', (store) => store.put(file, name))
    this.#files.set(name, file)
    return new PageWriter(this.#owner, file)
  }

  async replace(name: string, bytes: Uint8Array): Promise<void> {
    const file = { name, bytes: bytes.length, growing: false }
    await this.#owner.commit(`Replacing ${name}`, 'strict', (store) => {
      store.delete(recordRange(name))
      putPages(store, name, 0, bytes)
      store.put(file, name)
    })
    this.#files.set(name, file)
  }

  syncFile(): Promise<void> {
    return this.syncNames()
  }

  async syncNames(): Promise<void> {
    this.#checkOpen()
    await this.#owner.flush()
  }

  async remove(name: string): Promise<void> {
    await this.#owner.commit(`Removing ${name}`, 'freeing', (store) => {
      store.delete(recordRange(name))
      store.delete(name)
    })
    // A writer that closes later must not bring the name back.
    const file = this.#files.get(name)
    if (file) file.growing = false
    this.#files.delete(name)
  }

  async close(removeIfEmpty = false): Promise<void> {
    const { connection, readOnly } = this.#owner
    const remove = removeIfEmpty && !readOnly && !connection.ended && this.#files.size === 0
    try {
      if (remove) await this.#owner.check()
      connection.close()
      if (remove) await deleteDatabase(connection.name)
    } catch (error) {
      throw webFailure(error, `Removing "${connection.name}"`)
    } finally {
      connection.close()
      await this.#unlock?.()
    }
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
