import { ByteWriter } from '../../base/byte-writer.ts'
import { isFailure } from '../../base/errors.ts'
import type { FileWriter } from '../storage.ts'
import type { CommitKind, Owner } from './owner.ts'
import { PAGE_BYTES, pageStart, putPages, readPages, recordOf, recordRange, type StoredFile } from './pages.ts'

/** Each call is one transaction, so a failed one leaves all of its bytes or none. */
export class PageWriter implements FileWriter {
  readonly #owner: Owner
  readonly #file: StoredFile
  readonly #doing: string
  /** The bytes of the unfinished last page. */
  readonly #tail = new ByteWriter()
  /** An append failed in a way that may have stored it. */
  #inDoubt = false

  constructor(owner: Owner, file: StoredFile) {
    this.#owner = owner
    this.#file = file
    this.#doing = `Writing ${file.name}`
  }

  append(bytes: Uint8Array): Promise<void> {
    return this.#append(bytes, 'relaxed')
  }

  appendDurably(bytes: Uint8Array): Promise<void> {
    return this.#append(bytes, 'strict')
  }

  sync(): Promise<void> {
    return this.#commit('strict', this.#file.bytes)
  }

  async truncate(length: number): Promise<void> {
    const { name, bytes } = this.#file
    // After a FULL there is nothing to cut, and no room to rewrite a page.
    if (length === bytes && !this.#inDoubt) return
    const start = pageStart(length)
    const tail =
      start === pageStart(bytes)
        ? this.#tail.bytes.slice(0, length - start)
        : await readPages(this.#owner.connection.useOnce, name, start, length - start)
    await this.#commit('relaxed', length, (store) => {
      store.delete(recordRange(name, start))
      putPages(store, name, start, tail)
    })
    this.#tail.length = 0
    this.#tail.raw(tail)
    this.#inDoubt = false
  }

  async close(): Promise<void> {
    if (!this.#file.growing) return
    this.#file.growing = false
    // This only spares the next opener from measuring the file, so nothing is lost if it fails.
    await Promise.allSettled([this.#commit('relaxed', this.#file.bytes)])
  }

  async #append(bytes: Uint8Array, kind: CommitKind): Promise<void> {
    const { name, bytes: offset } = this.#file
    const end = offset + bytes.length
    const tail = this.#tail
    try {
      if (tail.length + bytes.length >= PAGE_BYTES) {
        const start = pageStart(offset)
        const rest = bytes.subarray(PAGE_BYTES - tail.length)
        await this.#commit(kind, end, (store) => {
          if (tail.length > 0) store.delete(recordRange(name, start + 1, start + PAGE_BYTES))
          putPages(store, name, start, bytes, tail.view())
        })
        tail.length = 0
        tail.raw(rest.subarray(pageStart(rest.length)))
        return
      }
      if (bytes.length > 0) await this.#owner.addRecord(this.#doing, kind, [name, offset], recordOf(bytes))
      else if (kind === 'strict') await this.sync()
      this.#file.bytes = end
      tail.raw(bytes)
    } catch (error) {
      this.#inDoubt ||= isFailure(error, 'IO')
      throw error
    }
  }

  /** Records the length too, so that bytes which vanish later are missed. */
  async #commit(kind: CommitKind, bytes: number, change?: (store: IDBObjectStore) => void): Promise<void> {
    await this.#owner.commit(this.#doing, kind, (store) => {
      change?.(store)
      store.put({ ...this.#file, bytes }, this.#file.name)
    })
    this.#file.bytes = bytes
  }
}
