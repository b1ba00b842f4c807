// One object store holds everything:
//
//   0                 the owner's epoch, a random string
//   name              a StoredFile
//   [name, offset]    an exact-size ArrayBuffer: that file's bytes from `offset` on
//
// A full page is one record, so a cold read is one `get`. Only a file's last page may be in pieces, one for each
// small append; the append that fills the page rewrites it whole.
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
    const last = await promisifyRequest(store.openCursor(recordRange(file.name, file.bytes), 'prev'))
    if (last) file.bytes = offsetOf(last.key) + bytesInRecord(last.value).length
  }
  await Promise.all(files.filter((file) => file.growing).map(measure))
  return files
}

export async function readPages(use: UseStore, name: string, offset: number, length: number): Promise<Uint8Array> {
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
  /** A record after a gap is left out, so a gap shows as a short result. */
  const take = (key: IDBValidKey, record: unknown): void => {
    const start = offsetOf(key)
    if (start > filledTo) return
    const part = bytesInRecord(record).subarray(filledTo - start, end - start)
    target.set(part, filledTo - offset)
    filledTo += part.length
  }
  for (const [index, page] of pages.entries()) take(keys[index], page)

  while (filledTo < end) {
    const before = filledTo
    const page = recordRange(name, pageStart(before), pageStart(before) + PAGE_BYTES)
    const [pieceKeys, pieces] = await use('readonly', (store) =>
      Promise.all([promisifyRequest(store.getAllKeys(page)), promisifyRequest(store.getAll(page))]),
    )
    for (const [index, piece] of pieces.entries()) take(pieceKeys[index], piece)
    if (filledTo === before) throw missingBytes(name, offset, length)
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
