// One object store holds everything:
//
//   0                 the owner's epoch, a random string
//   name              a StoredFile
//   [name, offset]    an exact-size ArrayBuffer: that file's bytes from `offset` on
//                     or 0, a mark: a takeover has ended the log here (see owner.ts)
//
// A full page is one record, so a cold read is one `get`. Only a file's last page may be in pieces, one for each
// small append; the append that fills the page rewrites it whole.
//
// A strict commit makes itself durable and nothing else: a power cut may drop any relaxed one, however old. So all that
// must last is written by a strict commit, if need be for the second time. A removal is strict from the start: one
// that was repeated later would find nothing to delete, and so would make nothing durable. In Chromium a power cut may
// also take just the start of a commit (see owner.ts). So each commit changes the StoredFile first: if that change has
// survived, the pages after it have too.
import { getMany, promisifyRequest, type UseStore } from 'idb-keyval'
import { NO_BYTES } from '../../base/bytes.ts'
import { KIB } from '../../base/limits.ts'
import { missingBytes } from '../faults.ts'

/**
 * Part of the stored format: readers find a page by it. In Chromium, larger pages slow a cold get, and smaller ones a
 * load. From 64 KiB, a value gets a file of its own.
 */
export const PAGE_BYTES = 16 * KIB
export const EPOCH_KEY = 0

export interface StoredFile {
  name: string
  bytes: number
  /** Small appends may have followed `bytes`. Otherwise whatever follows is no part of the file. */
  growing: boolean
  /**
   * Strict commits have written this much. Beyond it, a power cut may have left gaps.
   * Absent where version 0.1 wrote the file: then none of it counts as synced, and any gap as damage.
   */
  synced?: number
  /**
   * `due` while the file's writer adds records without reading the epoch, and `set` once a takeover has stopped that.
   * Version 0.1 clears `growing` and keeps this. It sets no mark, but nor does it get further than the format's number.
   */
  mark?: 'due' | 'set' | undefined
}

export function isOpen(file: StoredFile): boolean {
  return file.growing || file.mark === 'due'
}

/** The file as a takeover leaves it. A first append reads the epoch, so an empty log needs no mark. */
export function sealed(file: StoredFile): StoredFile {
  return { ...file, growing: false, mark: file.mark && file.bytes > 0 ? 'set' : undefined }
}

export function pageStart(offset: number): number {
  return offset - (offset % PAGE_BYTES)
}

/** The records that start at `start` or later, and before `end`. */
export function recordRange(name: string, start = 0, end = Number.POSITIVE_INFINITY): IDBKeyRange {
  return IDBKeyRange.bound([name, start], [name, end], false, true)
}

/** A buffer of its own: IndexedDB would store the whole buffer behind a view. */
export function recordOf(bytes: Uint8Array): ArrayBuffer {
  return new Uint8Array(bytes).buffer
}

/** `put` copies its value at once, so one buffer serves every full page. */
let fullPage: Uint8Array<ArrayBuffer> | undefined

/** Stores `head`, which is shorter than a page, and then `bytes`, from the start of a page on. */
export function putPages(store: IDBObjectStore, name: string, start: number, bytes: Uint8Array, head = NO_BYTES): void {
  for (let at = -head.length, offset = start; at < bytes.length; at += PAGE_BYTES, offset += PAGE_BYTES) {
    const length = Math.min(PAGE_BYTES, bytes.length - at)
    fullPage ??= new Uint8Array(PAGE_BYTES)
    const page = length === PAGE_BYTES ? fullPage : new Uint8Array(length)
    if (at < 0) page.set(head)
    page.set(bytes.subarray(Math.max(at, 0), at + length), Math.max(-at, 0))
    store.put(page.buffer, [name, offset])
  }
}

/** Every file with its true length. No data is read but the last append of each file that was left growing. */
export async function measureFiles(store: IDBObjectStore): Promise<StoredFile[]> {
  const files = await promisifyRequest<StoredFile[]>(store.getAll(IDBKeyRange.bound('', [], false, true)))
  const measure = async (file: StoredFile): Promise<void> => {
    // From the page's start: a torn commit may have joined the pieces into one record, and lost the new length.
    const last = await promisifyRequest(store.openCursor(recordRange(file.name, pageStart(file.bytes)), 'prev'))
    if (last) file.bytes = Math.max(file.bytes, offsetOf(last.key) + bytesInRecord(last.value).length)
  }
  await Promise.all(files.filter(isOpen).map(measure))
  return files
}

/** Bytes that are missing from `gapsFrom` on read as zeros. Any others are CORRUPT. */
export async function readPages(
  use: UseStore,
  name: string,
  offset: number,
  length: number,
  gapsFrom = Number.POSITIVE_INFINITY,
): Promise<Uint8Array> {
  const end = offset + length
  // In Chromium many `get`s in one transaction are several times faster than one `getAll`.
  const keys: IDBValidKey[] = []
  for (let start = pageStart(offset); start < end; start += PAGE_BYTES) keys.push([name, start])
  const pages = await getMany(keys, use)
  // A record is a copy already, and fresh memory is slow.
  const first = bytesInRecord(pages[0])
  if (offset === pageStart(offset) && first.length === length) return first

  const target = new Uint8Array(length)
  let filledTo = offset
  const skipTo = (position: number): void => {
    if (position <= filledTo) return
    if (filledTo < gapsFrom) throw missingBytes(name, offset, length)
    filledTo = position
  }
  const take = (start: number, record: unknown): void => {
    skipTo(start)
    const part = bytesInRecord(record).subarray(filledTo - start, end - start)
    target.set(part, filledTo - offset)
    filledTo += part.length
  }
  for (const [index, page] of pages.entries()) {
    const start = offsetOf(keys[index])
    const pageEnd = Math.min(start + PAGE_BYTES, end)
    take(start, page)
    if (filledTo >= pageEnd) continue
    const rest = recordRange(name, start, pageEnd)
    const [pieceKeys, pieces] = await use('readonly', (store) =>
      Promise.all([promisifyRequest(store.getAllKeys(rest)), promisifyRequest(store.getAll(rest))]),
    )
    for (const [index, piece] of pieces.entries()) take(offsetOf(pieceKeys[index]), piece)
    skipTo(pageEnd)
  }
  return target
}

function offsetOf(key: IDBValidKey): number {
  return (key as [name: string, offset: number])[1]
}

function bytesInRecord(record: unknown): Uint8Array {
  // Not `instanceof`, which fails across realms.
  const isBuffer = (record as ArrayBuffer | undefined)?.byteLength !== undefined
  return isBuffer ? new Uint8Array(record as ArrayBuffer) : new Uint8Array(0)
}
