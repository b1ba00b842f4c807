import { failure, type VarveError } from '../../base/errors.ts'
import { notFound } from '../faults.ts'
import type { Storage } from '../storage.ts'
import { takeWebLock, type Unlock, webFailure } from '../web.ts'
import { connect } from './connection.ts'
import { Owner } from './owner.ts'
import { PagedVolume } from './volume.ts'

export interface IndexedDbOptions {
  /** False for a caller that holds `lockNameOf(name)` itself. Opening then deposes whoever owns the database. */
  lock?: boolean
  /** Called once, on finding that the open database was taken over (LOCKED), deleted (CLOSED) or wiped (CORRUPT). */
  onLost?(error: VarveError): void
  /** The browser has closed the connection, as it does when it wipes the data. `isOwner` tells whether it did. */
  onDrop?(): void
}

export interface IndexedDbStorage extends Storage {
  /** Reads the epoch, to learn whether the volume that was opened last is still open and still the owner. */
  isOwner(): Promise<boolean>
}

/** The Web Lock that the owner of a database holds. */
export function lockNameOf(name: string): string {
  return `varve:${name}`
}

/** An IndexedDB database of that name, which Varve has to itself. */
export function indexedDbStorage(
  name: string,
  { lock = true, onLost, onDrop }: IndexedDbOptions = {},
): IndexedDbStorage {
  const location = `IndexedDB database "${name}"`
  let latest: Owner | undefined
  return {
    location,
    async open({ create, readOnly }) {
      let unlock: Unlock | undefined
      let owner: Owner | undefined
      try {
        if (!globalThis.indexedDB) throw failure('NOT_SUPPORTED', 'There is no IndexedDB here. Use memoryStorage().')
        if (lock) unlock = await takeWebLock(lockNameOf(name), location)
        const database = await connect(name, create && !readOnly)
        if (!database) throw notFound(location)
        owner = new Owner(name, database, readOnly, {
          onDrop,
          onLost(error) {
            void unlock?.()
            onLost?.(error)
          },
        })
        const volume = new PagedVolume(owner, await owner.takeOver(), unlock)
        latest = owner
        return volume
      } catch (error) {
        owner?.connection.close()
        await unlock?.()
        throw webFailure(error, `Opening ${location}`)
      }
    },
    async isOwner() {
      const owner = latest
      try {
        await owner?.check()
      } catch (error) {
        if (!owner?.connection.ended) throw webFailure(error, `Reading ${location}`)
      }
      return !!owner && !owner.connection.ended
    },
  }
}
