import { ByteWriter } from '../../base/byte-writer.ts'
import { NO_BYTES } from '../../base/bytes.ts'
import { isFailure } from '../../base/errors.ts'
import type { FileWriter } from '../storage.ts'
import type { CommitKind, Owner } from './owner.ts'
import { PAGE_BYTES, pageStart, putPages, recordOf, recordRange, type StoredFile } from './pages.ts'

type WrittenFile = StoredFile & { synced: number }

/** Each call is one transaction, so a failed one leaves all of its bytes or none. */
export class PageWriter implements FileWriter {
  readonly #owner: Owner
  readonly #file: WrittenFile
  readonly #doing: string
  /** The bytes of the unfinished last page. */
  readonly #tail = new ByteWriter()
  /** Whether that page has records other than the one at its start. */
  #hasPieces = false
  /** An append failed in a way that may have stored it. */
  #inDoubt = false

  constructor(owner: Owner, file: WrittenFile) {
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

  async sync(): Promise<void> {
    const { bytes, synced } = this.#file
    if (synced < bytes) await this.#writeFrom(bytes, NO_BYTES, 'strict')
  }

  async truncate(length: number): Promise<void> {
    // After a FULL there is nothing to cut, and no space to rewrite a page.
    if (length === this.#file.bytes && !this.#inDoubt) return
    await this.#writeFrom(length, NO_BYTES, 'strict')
    this.#inDoubt = false
  }

  async close(): Promise<void> {
    const file = this.#file
    if (!file.growing) return
    file.growing = false
    file.mark = undefined
    // This only spares the next opener from measuring the file, so nothing is lost if it fails. After an append
    // in doubt it is left out: it would hide that append, and a power cut that took this commit would bring it back.
    if (this.#inDoubt) return
    await Promise.allSettled([this.#owner.commit(this.#doing, 'relaxed', (store) => store.put(file, file.name))])
  }

  async #append(bytes: Uint8Array, kind: CommitKind): Promise<void> {
    const file = this.#file
    const mustRewrite = kind === 'strict' && file.synced < file.bytes
    try {
      if (mustRewrite || this.#tail.length + bytes.length >= PAGE_BYTES) {
        await this.#writeFrom(file.bytes, bytes, kind)
      } else if (bytes.length > 0) {
        await this.#addPiece(recordOf(bytes), kind)
        file.bytes += bytes.length
        if (kind === 'strict') file.synced = file.bytes
        this.#tail.raw(bytes)
      }
    } catch (error) {
      this.#inDoubt ||= isFailure(error, 'IO')
      throw error
    }
  }

  #addPiece(record: ArrayBuffer, kind: CommitKind): Promise<void> {
    const { name, bytes, mark } = this.#file
    const key = [name, bytes]
    this.#hasPieces ||= this.#tail.length > 0
    // After an append in doubt, a successor may find the end elsewhere.
    if (mark && bytes > 0 && !this.#inDoubt) return this.#owner.addRecord(this.#doing, kind, key, record)
    return this.#owner.commit(this.#doing, kind, (store) => store.put(record, key))
  }

  /**
   * Makes `bytes` the file's end from `offset` on, in whole pages. A strict commit also writes again what relaxed ones
   * wrote before `offset`. The lengths are recorded too, so that bytes which vanish later are missed.
   */
  async #writeFrom(offset: number, bytes: Uint8Array, kind: CommitKind): Promise<void> {
    const file = this.#file
    const { name } = file
    const tail = this.#tail
    const start = pageStart(offset)
    const unsyncedStart = kind === 'strict' ? pageStart(Math.min(file.synced, offset)) : start
    // Most calls need no read, and start their transaction at once: the page may be closing.
    const unsynced = unsyncedStart < start ? await this.#read(unsyncedStart, start) : NO_BYTES
    const head =
      start === pageStart(file.bytes) ? tail.bytes.subarray(0, offset - start) : await this.#read(start, offset)
    const end = offset + bytes.length
    const lengths = { bytes: end, synced: kind === 'strict' ? end : file.synced }
    const isCut = offset < file.bytes || this.#inDoubt
    await this.#owner.commit(this.#doing, kind, (store) => {
      store.put({ ...file, ...lengths }, name)
      if (isCut) store.delete(recordRange(name, offset))
      if (isCut || this.#hasPieces) store.delete(recordRange(name, start + 1, start + PAGE_BYTES))
      putPages(store, name, unsyncedStart, unsynced)
      putPages(store, name, start, bytes, head)
    })
    Object.assign(file, lengths)
    this.#hasPieces = false
    tail.length = 0
    if (pageStart(end) === start) tail.raw(head)
    tail.raw(bytes.subarray(Math.max(0, pageStart(end) - offset)))
  }

  #read(start: number, end: number): Promise<Uint8Array> {
    return this.#owner.read(this.#file.name, start, end - start)
  }
}
