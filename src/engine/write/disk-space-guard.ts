// Keeps a full disk from becoming a trap. Two things leave room for the deletes that free space:
//
//   headroom  Where the storage tells its free space, writes that add data are refused while there is still enough
//             left to flush and compact.
//   reserve   Where a quota or another program takes the last byte, a file is given up.
//
// Once room is short, deletes and clears pass, and other writes first have to win back both.

import { DELETE } from '../../base/entry.ts'
import { failure, isFailure } from '../../base/errors.ts'
import { KIB, MIB } from '../../base/limits.ts'
import { sum, totalBytes } from '../../base/sums.ts'
import { segmentLimitBytes } from '../../lsm/value-log/gc-picker.ts'
import type { LogRecord } from '../../lsm/wal/log-record.ts'
import type { WriteAheadLog } from '../../lsm/wal/write-ahead-log.ts'
import {
  type Batch,
  HAS_DELETE,
  HAS_RANGE_DELETE,
  RANGE_DELETE,
  RECEIPT,
  readOperations,
} from '../../lsm/wal/write-batch.ts'
import type { Volume } from '../../storage/storage.ts'
import type { Scheduler } from '../background/scheduler.ts'
import type { Durability, StoreOptions } from '../contract/store.ts'
import type { Tree } from '../state/lsm-state.ts'
import type { Reserve } from './ballast.ts'
import type { Committer } from './commit-pipeline.ts'

/** The free space is looked at again after this much has been written, or sooner where little is left. */
const BYTES_PER_LOOK = 256 * KIB
const RECORD_OVERHEAD_BYTES = 24
const MAX_HEADROOM_BYTES = 32 * MIB
/** A rewritten manifest has to fit into the reserve. */
const RESERVED_BYTES_PER_TABLE = 256

export interface RoomSetting {
  volume: Volume
  tree: Tree
  log: WriteAheadLog
  committer: Committer
  reserve: Reserve
  scheduler: Scheduler
  options: StoreOptions
  /** Frees all the space that can be freed. It runs inside the queue, and does not reject. */
  reclaim(): Promise<void>
  chore(doing: string, work: Promise<unknown>): void
}

export function onlyRemoves({ operations }: Batch): boolean {
  for (const { type } of readOperations(operations)) {
    if (type !== DELETE && type !== RANGE_DELETE && type !== RECEIPT) return false
  }
  return true
}

export function unlessFull(error: unknown): void {
  if (!isFailure(error, 'FULL')) throw error
}

/** Every method but `hasRemovals` runs inside the write queue. */
export class Room {
  isShort = false
  readonly #setting: RoomSetting
  #bytesUntilLook = 0
  #reserveIsSpent = false
  #reclaimed = { sequence: -1, loggedBytes: 0 }

  constructor(setting: RoomSetting) {
    this.#setting = setting
  }

  /** Whether writes that are not flushed yet would free space. */
  get hasRemovals(): boolean {
    return this.#setting.tree.memtables.some(({ traits }) => traits & (HAS_DELETE | HAS_RANGE_DELETE))
  }

  /** Returns no promise where the commit is already over. */
  commit(record: LogRecord, durability: Durability): Promise<void> | undefined {
    this.#bytesUntilLook -= record.operationBytes + RECORD_OVERHEAD_BYTES
    if (!this.isShort && (this.#bytesUntilLook < 0 || record.traits & HAS_RANGE_DELETE))
      this.#look(record.operationBytes)
    if (this.isShort) return this.#commitWhenShort(record, durability)
    return this.#setting.committer.commit(record, durability)?.catch((error) => {
      unlessFull(error)
      this.isShort = true
      // Removals that came before the disk was known to be full have not given their space back yet.
      if (!onlyRemoves(record) && !this.hasRemovals) throw error
      return this.#commitWhenShort(record, durability)
    })
  }

  async reclaim(): Promise<void> {
    const { tree, log, reclaim } = this.#setting
    this.isShort = true
    if (this.hasRemovals) await this.#spendReserve()
    await reclaim()
    this.#reclaimed = { sequence: tree.lastSequence, loggedBytes: log.writtenBytes }
  }

  #look(writeBytes: number): void {
    const { reserve, chore } = this.#setting
    this.isShort = !this.#hasHeadroom(writeBytes)
    const wantedBytes = this.#wantedReserveBytes(writeBytes)
    if (this.isShort || !reserve.lacks(wantedBytes)) return
    chore('Reserving space', reserve.keep(wantedBytes).catch(unlessFull))
  }

  async #commitWhenShort(record: LogRecord, asked: Durability): Promise<void> {
    const { volume, tree, committer, scheduler } = this.#setting
    // A buffered write would be acknowledged, and might then find no room in the log.
    const durability = asked === 'buffered' ? 'relaxed' : asked
    if (onlyRemoves(record)) return this.#remove(record, durability).finally(() => scheduler.resume())
    const attempt = async (): Promise<void> => {
      await this.#winBackRoom(record.operationBytes)
      await committer.commit(record, durability)
    }
    // With a spent reserve, the space that is free belongs to the reclaim first.
    const mayGain = (): boolean => this.#reclaimed.sequence !== tree.lastSequence
    if (volume.freeBytes && this.#reserveIsSpent && mayGain()) await this.reclaim()
    await attempt().catch(async (error) => {
      unlessFull(error)
      if (!mayGain()) throw error
      await this.reclaim()
      await attempt()
    })
    this.isShort = false
  }

  async #remove(record: LogRecord, durability: Durability): Promise<void> {
    const { volume, log, committer, chore } = this.#setting
    const attempt = async (): Promise<void> => committer.commit(record, durability, this.#reserveIsSpent)
    const after = (remedy: () => Promise<void>) => async (error: unknown) => {
      unlessFull(error)
      await remedy()
      await attempt()
    }
    await attempt()
      .catch(after(() => this.#spendReserve()))
      .catch(after(() => this.reclaim()))

    // The log of many deletes must not take the space that their flush needs.
    const loggedBytes = log.writtenBytes - this.#reclaimed.loggedBytes
    const isDue = record.traits & HAS_RANGE_DELETE || 4 * loggedBytes > (volume.freeBytes?.() ?? Infinity)
    if (isDue) await this.reclaim()
    if (!isDue && this.#bytesUntilLook >= 0) return
    this.#bytesUntilLook = BYTES_PER_LOOK
    const won = this.#winBackRoom(0)
    chore('Reserving space', won.catch(unlessFull))
    const [{ status }] = await Promise.allSettled([won])
    this.isShort = status === 'rejected'
  }

  /** Leaves the jobs paused: a flush would take the space before the removal and its manifest edit could. */
  async #spendReserve(): Promise<void> {
    await this.#setting.scheduler.pause()
    const spent = this.#setting.reserve.giveUp()
    this.#setting.chore('Giving up the reserve', spent)
    this.#reserveIsSpent = true
    await Promise.allSettled([spent])
  }

  /** Fails with FULL unless there is headroom, and a reserve that was spent can be made again. */
  async #winBackRoom(writeBytes: number): Promise<void> {
    if (!this.#hasHeadroom(writeBytes)) {
      const advice = 'Free some space, or delete or clear keys: what is left is kept for that.'
      throw failure('FULL', `The disk has only ${this.#setting.volume.freeBytes?.()} bytes free. ${advice}`)
    }
    if (this.#reserveIsSpent) await this.#setting.reserve.keep(this.#wantedReserveBytes(0))
    this.#reserveIsSpent = false
  }

  /** A flush needs about as much as its logs take, and a compaction as much as it rewrites. */
  #hasHeadroom(writeBytes: number): boolean {
    const { volume, tree, log, reserve, options } = this.#setting
    const { levels, valueFiles } = tree.version
    const logBytes = Math.max(totalBytes(log.files), totalBytes(tree.memtables) / 2)
    const valueBytes = Math.min(totalBytes(valueFiles), segmentLimitBytes(options.tableBytes))
    const rewrittenBytes = sum(levels, totalBytes) + logBytes + valueBytes
    const headroomBytes = Math.max(logBytes, Math.min(rewrittenBytes, MAX_HEADROOM_BYTES))
    const unreservedBytes = Math.max(0, this.#wantedReserveBytes(writeBytes) - reserve.bytes)
    const spareBytes = (volume.freeBytes?.() ?? Infinity) - headroomBytes - unreservedBytes - 2 * writeBytes
    if (spareBytes < 0) return false
    this.#bytesUntilLook = Math.min(spareBytes / 3, BYTES_PER_LOOK, options.memtableBytes)
    return true
  }

  /** A tiny database has nothing worth freeing, so it does not pay for a reserve. */
  #wantedReserveBytes(writeBytes: number): number {
    const { volume, tree, log, options } = this.#setting
    const { levels, valueFiles } = tree.version
    const baseBytes = Math.min(Math.max(options.memtableBytes, 8 * KIB), 128 * KIB)
    const storedBytes = sum([...levels, valueFiles, log.files], totalBytes) + writeBytes
    if (!volume.freeBytes || storedBytes < baseBytes) return 0
    return baseBytes + sum(levels, (tables) => tables.length) * RESERVED_BYTES_PER_TABLE
  }
}
