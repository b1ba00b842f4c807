import { failure } from '../../base/errors.ts'
import { notFound } from '../faults.ts'
import type { LossListener, OwnerStorage, Sharing } from '../storage.ts'
import { takeWebLock, type Unlock, webFailure } from '../web.ts'
import { connect } from './connection.ts'
import { Owner } from './owner.ts'
import { PagedVolume } from './volume.ts'

export interface IndexedDbOptions extends LossListener {
  /** False for a caller that holds `lockNameOf(name)` itself. Opening then deposes whoever owns the database. */
  lock?: boolean
}

/** The Web Lock that the owner of a database holds. */
export function lockNameOf(name: string): string {
  return `varve:${name}`
}

export function indexedDbSharing(name: string): Sharing {
  return {
    name,
    lockName: lockNameOf(name),
    canDepose: true,
    ownerStorage: (listener) => indexedDbStorage(name, { lock: false, ...listener }),
  }
}

/** An IndexedDB database of that name, which Varve has to itself. */
export function indexedDbStorage(name: string, { lock = true, onLost, onDrop }: IndexedDbOptions = {}): OwnerStorage {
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
