// OPFS promises no atomic rename. So new contents go to a journal first, which commits them, and are copied over
// the file after. A journal is the SHA-256 of the contents, then the contents; one that does not match was torn.
import { compareBytes, concatBytes, NO_BYTES } from '../../base/bytes.ts'
import { openHandle, overwrite, readAll, removeEntry } from './handle.ts'

export const JOURNAL_PREFIX = 'VARVE.journal-'
const DIGEST_BYTES = 32

async function digestOf(contents: Uint8Array): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest('SHA-256', new Uint8Array(contents)))
}

async function store(folder: FileSystemDirectoryHandle, name: string, bytes: Uint8Array): Promise<void> {
  const handle = await openHandle(folder, JOURNAL_PREFIX + name, true)
  try {
    overwrite(handle, bytes)
  } finally {
    handle.close()
  }
}

export async function writeJournal(
  folder: FileSystemDirectoryHandle,
  name: string,
  contents: Uint8Array,
): Promise<void> {
  try {
    await store(folder, name, concatBytes([await digestOf(contents), contents]))
  } catch (error) {
    // The first failure is the one to report.
    await Promise.allSettled([removeEntry(folder, JOURNAL_PREFIX + name)])
    throw error
  }
}

/** The contents that were committed for `name`, or undefined if the journal is torn. */
export async function readJournal(folder: FileSystemDirectoryHandle, name: string): Promise<Uint8Array | undefined> {
  const handle = await openHandle(folder, JOURNAL_PREFIX + name)
  try {
    const bytes = new Uint8Array(handle.getSize())
    readAll(handle, bytes, 0)
    const contents = bytes.subarray(DIGEST_BYTES)
    return compareBytes(await digestOf(contents), bytes.subarray(0, DIGEST_BYTES)) === 0 ? contents : undefined
  } finally {
    handle.close()
  }
}

/** Empties it first, because a removal cannot be synced and might be undone by a power cut. */
export async function discardJournal(folder: FileSystemDirectoryHandle, name: string): Promise<void> {
  await store(folder, name, NO_BYTES)
  await removeEntry(folder, JOURNAL_PREFIX + name)
}
