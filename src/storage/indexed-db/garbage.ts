// Chromium keeps IndexedDB in LevelDB, and counts all of LevelDB's files against the quota. Deleting a record even adds
// a copy of it. The space comes back only when LevelDB compacts, which writes set off, and a full quota allows none.
// Two other things set it off: deleting a database, and many reads of a key that several of its files might hold.
import { getMany } from 'idb-keyval'
import { KIB, MIB } from '../../base/limits.ts'
import { totalBytes } from '../../base/sums.ts'
import type { FileInfo } from '../storage.ts'
import { pause, webFailure } from '../web.ts'
import type { Connection } from './connection.ts'
import { PAGE_BYTES } from './pages.ts'

/** LevelDB compacts a file after one such read for each 16 KiB of it, and its files have up to some 4 MiB. */
const READS = 300
const ROUND_MS = 60
const MAX_ROUNDS = 100
/** Nothing tells when LevelDB has done. While the usage is higher than expected, it must stand still for this long. */
const PATIENCE_ROUNDS = { idle: 4, full: 20 }
const NOTICED_BYTES = 32 * KIB
const WORTHWHILE_BYTES = 2 * MIB
const MAX_FILES = 16

/** Only Chromium gives these details. Other browsers free what is deleted at once. */
async function usage(): Promise<number | undefined> {
  const estimate = await globalThis.navigator?.storage?.estimate?.().catch(() => undefined)
  return (estimate as { usageDetails?: { indexedDB?: number } } | undefined)?.usageDetails?.indexedDB
}

/** The database that is made only to be deleted. None of Varve's own has a NUL in its name. */
export const scratchNameOf = (name: string): string => `${name}\0`

/** The records that have been deleted or overwritten, and that the browser still counts. */
export class Garbage {
  isClosing = false
  liveFiles = (): FileInfo[] => []
  readonly #connection: Connection
  /** Since the last collection. */
  #removedBytes = 0
  #removedFiles: FileInfo[] = []
  /** What the usage has besides the live files, such as the site's other databases. */
  #otherBytes = 0
  #collecting: Promise<boolean> | undefined

  constructor(connection: Connection) {
    this.#connection = connection
  }

  noteRemoved(file: FileInfo): void {
    this.#removedBytes += file.bytes
    if (file.bytes > NOTICED_BYTES) this.#removedFiles = [...this.#removedFiles.slice(1 - MAX_FILES), file]
  }

  async collectIfWorthIt(): Promise<void> {
    await (this.#removedBytes >= WORTHWHILE_BYTES ? this.collect('idle') : this.#collecting)
  }

  /** Resolves to whether there may be more space now. */
  collect(reason: 'idle' | 'full'): Promise<boolean> {
    this.#collecting ??= this.#collect(reason).finally(() => {
      this.#collecting = undefined
    })
    return this.#collecting
  }

  async #collect(reason: 'idle' | 'full'): Promise<boolean> {
    let last = await usage()
    if (last === undefined) return false
    this.#removedBytes = 0
    for (let round = 0, quiet = 0; round < MAX_ROUNDS && !(this.isClosing && reason === 'idle'); round++) {
      await this.#provoke()
      await pause(ROUND_MS)
      const now: number = (await usage()) ?? 0
      quiet = Math.abs(now - last) < NOTICED_BYTES ? quiet + 1 : 0
      last = now
      const isAsExpected = now < 1.02 * totalBytes(this.liveFiles()) + this.#otherBytes + NOTICED_BYTES
      if (quiet >= (isAsExpected ? 1 : PATIENCE_ROUNDS[reason])) break
    }
    if (reason === 'full') this.#otherBytes = last - totalBytes(this.liveFiles())
    return true
  }

  async #provoke(): Promise<void> {
    // Nothing waits for it, since a paused tab might be holding it.
    const scratch = scratchNameOf(this.#connection.name)
    const opening = indexedDB.open(scratch)
    opening.onsuccess = () => opening.result.close()
    indexedDB.deleteDatabase(scratch)
    // The first key lies beside the copies of deleted records. The others are spread over what was written lately.
    const keys: IDBValidKey[] = Array(READS).fill(-1)
    const files = [...this.#removedFiles, ...this.liveFiles().slice(-MAX_FILES)]
    const step = Math.max(PAGE_BYTES, totalBytes(files) / (2 * READS))
    for (const { name, bytes } of files) for (let at = 0; at < bytes; at += step) keys.push([name, at - 0.5])
    await getMany(keys, this.#connection.useOnce).catch((error) => {
      throw webFailure(error, 'Freeing space')
    })
  }
}
