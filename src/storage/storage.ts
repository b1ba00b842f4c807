import type { VarveError } from '../base/errors.ts'

/**
 * A place that holds one database's files. Opaque to users.
 *
 * Every method here fails with a VarveError that names the file: FULL where space or quota ran out, CORRUPT where
 * stored bytes are missing, LOCKED where another owner has taken over, and IO otherwise.
 */
export interface Storage {
  /** Names the place in messages. */
  readonly location: string
  /**
   * Takes the lock or fails with LOCKED. Without `create`, an absent place is NOT_FOUND and stays absent.
   * @internal
   */
  open(access: Access): Promise<Volume>
  /**
   * Present where `open()` of the API shares the place with other tabs.
   * @internal
   */
  readonly sharing?: Sharing
}

/** How tabs share a place. */
export interface Sharing {
  name: string
  /** The Web Lock that the owner holds, and the channel on which it is found. */
  lockName: string
  /**
   * Whether opening deposes the last owner, whose writes then either count or are refused. Otherwise a silent owner
   * is waited for, and a write under way when a volume is lost may or may not be stored.
   */
  canDepose: boolean
  /** The place, for the opener that holds `lockName`. */
  ownerStorage(listener: LossListener): OwnerStorage
}

export interface LossListener {
  /** Called once, on finding that the open database was taken over (LOCKED), deleted (CLOSED) or wiped (CORRUPT). */
  onLost?(error: VarveError): void
  /** The browser has closed the connection, as it does when it wipes the data. `isOwner` tells whether it did. */
  onDrop?(): void
}

export interface OwnerStorage extends Storage {
  /** Finds out whether the volume that was opened last is still open and still the owner. */
  isOwner(): Promise<boolean>
}

export interface Access {
  create: boolean
  /** No stored byte changes. A directory gains a lock file while it is open, where it can. */
  readOnly: boolean
}

export interface FileInfo {
  name: string
  bytes: number
}

/** A locked, flat directory of append-only files. */
export interface Volume {
  /** A read costs as much as the whole aligned pages that it touches; 1 where there are no pages. */
  readonly pageBytes: number
  /** Set once the place is found to have been moved or taken over. Every call then fails with it. */
  readonly lost?: VarveError | undefined
  /**
   * A sync writes the unsynced bytes again. So it needs space, one that finds none has lost nothing, and one that
   * succeeds is true whatever failed before. Elsewhere a sync may succeed falsely after a failed one.
   */
  readonly rewritesToSync?: boolean
  /** Present on a disk or under a quota, which others may fill. Infinity where it does not say. */
  freeBytes?(): number
  /** A write has met the quota, even if it then found space. Present where that comes well before the end. */
  readonly hasBeenFull?: boolean
  /** Everything there, other people's files too, but for the storage's own lock and temporary files. */
  list(): Promise<FileInfo[]>
  /** Exactly `length` bytes, in `into` or in a buffer of their own. An absent or shorter file is CORRUPT. */
  read(name: string, offset: number, length: number, into?: Uint8Array): Promise<Uint8Array>
  /** Like `read`, into the whole of `target`. Present where the storage can read synchronously. */
  readSync?(name: string, offset: number, target: Uint8Array): void
  /** Like `read`, with zeros for unsynced bytes that a power cut took. Present where `read` calls those CORRUPT. */
  readWithGaps?(name: string, offset: number, length: number): Promise<Uint8Array>
  /** Starts a file under an unused name. The name survives power loss only after `syncNames`. */
  create(name: string): Promise<FileWriter>
  /** Sets a file's contents. Atomic, and durable with its name once it resolves. */
  replace(name: string, bytes: Uint8Array): Promise<void>
  /** Like `replace`, for a file that only takes up space: it cannot be read, and need not be durable. */
  reserve?(name: string, bytes: Uint8Array): Promise<void>
  /** Makes durable a file that has no writer any more. With `rewritesToSync`, it writes at most `stepBytes` at a time. */
  syncFile(name: string, stepBytes?: number): Promise<void>
  /** Makes every earlier `create` and `remove` durable. */
  syncNames(): Promise<void>
  /** An absent file is no error. */
  remove(name: string): Promise<void>
  /** Present where the space of removed files comes back only by and by. Hastens that, if there is much of it. */
  releaseSpace?(): Promise<void>
  /** Says that `close` will follow, so that another opener waits for it. */
  beginClose?(): void
  /** Closes every handle and frees the lock. With `removeIfEmpty`, a place that holds no file goes too. */
  close(removeIfEmpty?: boolean): Promise<void>
}

/** One call at a time. `bytes` may be reused once a call has ended. A failed append may leave any prefix. */
export interface FileWriter {
  /** Resolves once the bytes would survive a killed process. */
  append(bytes: Uint8Array): Promise<void>
  /** The same, present where it is much faster for small writes. */
  appendSync?(bytes: Uint8Array): void
  /**
   * `append` and `sync` in one step, which spares the sync from writing the bytes again. Present where appends are
   * atomic: a FULL failure of either leaves nothing.
   */
  appendDurably?(bytes: Uint8Array): Promise<void>
  /** Resolves once the contents would survive power loss. */
  sync(): Promise<void>
  /** Cuts back to the length that the file had before a failed append. Appends go on from there. */
  truncate(length: number): Promise<void>
  close(): Promise<void>
}

/** The cheapest way to append to a file that is going to be synced. */
export function appendToKeep(writer: FileWriter, bytes: Uint8Array): Promise<void> {
  return writer.appendDurably?.(bytes) ?? writer.append(bytes)
}
