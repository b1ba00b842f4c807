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
import type { LsmState } from '../state/lsm-state.ts'
import type { Ballast } from './ballast.ts'
import type { CommitPipeline } from './commit-pipeline.ts'

/** The free space is looked at again after this much has been written, or sooner where little is left. */
const BYTES_PER_LOOK = 256 * KIB
const RECORD_OVERHEAD_BYTES = 24
const MAX_HEADROOM_BYTES = 32 * MIB
/** A rewritten manifest has to fit into the reserve. */
const BALLAST_BYTES_PER_TABLE = 256

export interface DiskSpaceDeps {
  volume: Volume
  lsm: LsmState
  log: WriteAheadLog
  pipeline: CommitPipeline
  ballast: Ballast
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
export class DiskSpaceGuard {
  isShort = false
  readonly #deps: DiskSpaceDeps
  #bytesUntilLook = 0
  #isBallastRemoved = false
  #reclaimed = { sequence: -1, loggedBytes: 0 }

  constructor(deps: DiskSpaceDeps) {
    this.#deps = deps
  }

  /** Whether writes that are not flushed yet would free space. */
  get hasRemovals(): boolean {
    return this.#deps.lsm.memtables.some(({ traits }) => traits & (HAS_DELETE | HAS_RANGE_DELETE))
  }

  /** Returns no promise where the commit is already over. */
  commit(record: LogRecord, durability: Durability): Promise<void> | undefined {
    this.#bytesUntilLook -= record.operationBytes + RECORD_OVERHEAD_BYTES
    if (!this.isShort && (this.#bytesUntilLook < 0 || record.traits & HAS_RANGE_DELETE))
      this.#look(record.operationBytes)
    if (this.isShort) return this.#commitWhenShort(record, durability)
    return this.#deps.pipeline.commit(record, durability)?.catch((error) => {
      unlessFull(error)
      this.isShort = true
      // Removals that came before the disk was known to be full have not given their space back yet.
      if (!onlyRemoves(record) && !this.hasRemovals) throw error
      return this.#commitWhenShort(record, durability)
    })
  }

  async reclaim(): Promise<void> {
    const { lsm, log, reclaim } = this.#deps
    this.isShort = true
    if (this.hasRemovals) await this.#removeBallast()
    await reclaim()
    this.#reclaimed = { sequence: lsm.lastSequence, loggedBytes: log.writtenBytes }
  }

  #look(writeBytes: number): void {
    const { ballast, chore } = this.#deps
    this.isShort = !this.#hasHeadroom(writeBytes)
    const wantedBytes = this.#wantedBallastBytes(writeBytes)
    if (this.isShort || !ballast.lacks(wantedBytes)) return
    chore('Reserving space', ballast.keep(wantedBytes).catch(unlessFull))
  }

  async #commitWhenShort(record: LogRecord, asked: Durability): Promise<void> {
    const { volume, lsm, pipeline, scheduler } = this.#deps
    // A buffered write would be acknowledged, and might then find no room in the log.
    const durability = asked === 'buffered' ? 'relaxed' : asked
    if (onlyRemoves(record)) return this.#remove(record, durability).finally(() => scheduler.resume())
    const attempt = async (): Promise<void> => {
      await this.#regainSpace(record.operationBytes)
      await pipeline.commit(record, durability)
    }
    // With a spent reserve, the space that is free belongs to the reclaim first.
    const mayGain = (): boolean => this.#reclaimed.sequence !== lsm.lastSequence
    if (volume.freeBytes && this.#isBallastRemoved && mayGain()) await this.reclaim()
    await attempt().catch(async (error) => {
      unlessFull(error)
      if (!mayGain()) throw error
      await this.reclaim()
      await attempt()
    })
    this.isShort = false
  }

  async #remove(record: LogRecord, durability: Durability): Promise<void> {
    const { volume, log, pipeline, chore } = this.#deps
    const attempt = async (): Promise<void> => pipeline.commit(record, durability, this.#isBallastRemoved)
    const after = (remedy: () => Promise<void>) => async (error: unknown) => {
      unlessFull(error)
      await remedy()
      await attempt()
    }
    await attempt()
      .catch(after(() => this.#removeBallast()))
      .catch(after(() => this.reclaim()))

    // The log of many deletes must not take the space that their flush needs.
    const loggedBytes = log.writtenBytes - this.#reclaimed.loggedBytes
    const isDue = record.traits & HAS_RANGE_DELETE || 4 * loggedBytes > (volume.freeBytes?.() ?? Infinity)
    if (isDue) await this.reclaim()
    if (!isDue && this.#bytesUntilLook >= 0) return
    this.#bytesUntilLook = BYTES_PER_LOOK
    const won = this.#regainSpace(0)
    chore('Reserving space', won.catch(unlessFull))
    const [{ status }] = await Promise.allSettled([won])
    this.isShort = status === 'rejected'
  }

  /** Leaves the jobs paused: a flush would take the space before the removal and its manifest edit could. */
  async #removeBallast(): Promise<void> {
    await this.#deps.scheduler.pause()
    const spent = this.#deps.ballast.remove()
    this.#deps.chore('Giving up the reserve', spent)
    this.#isBallastRemoved = true
    await Promise.allSettled([spent])
  }

  /** Fails with FULL unless there is headroom, and a reserve that was spent can be made again. */
  async #regainSpace(writeBytes: number): Promise<void> {
    if (!this.#hasHeadroom(writeBytes)) {
      const advice = 'Free some space, or delete or clear keys: what is left is kept for that.'
      throw failure('FULL', `The disk has only ${this.#deps.volume.freeBytes?.()} bytes free. ${advice}`)
    }
    if (this.#isBallastRemoved) await this.#deps.ballast.keep(this.#wantedBallastBytes(0))
    this.#isBallastRemoved = false
  }

  /** A flush needs about as much as its logs take, and a compaction as much as it rewrites. */
  #hasHeadroom(writeBytes: number): boolean {
    const { volume, lsm, log, ballast, options } = this.#deps
    const { levels, valueFiles } = lsm.version
    const logBytes = Math.max(totalBytes(log.files), totalBytes(lsm.memtables) / 2)
    const valueBytes = Math.min(totalBytes(valueFiles), segmentLimitBytes(options.tableBytes))
    const rewrittenBytes = sum(levels, totalBytes) + logBytes + valueBytes
    const headroomBytes = Math.max(logBytes, Math.min(rewrittenBytes, MAX_HEADROOM_BYTES))
    const unreservedBytes = Math.max(0, this.#wantedBallastBytes(writeBytes) - ballast.bytes)
    const spareBytes = (volume.freeBytes?.() ?? Infinity) - headroomBytes - unreservedBytes - 2 * writeBytes
    if (spareBytes < 0) return false
    this.#bytesUntilLook = Math.min(spareBytes / 3, BYTES_PER_LOOK, options.memtableBytes)
    return true
  }

  /** A tiny database has nothing worth freeing, so it does not pay for a reserve. */
  #wantedBallastBytes(writeBytes: number): number {
    const { volume, lsm, log, options } = this.#deps
    const { levels, valueFiles } = lsm.version
    const baseBytes = Math.min(Math.max(options.memtableBytes, 8 * KIB), 128 * KIB)
    const storedBytes = sum([...levels, valueFiles, log.files], totalBytes) + writeBytes
    if (!volume.freeBytes || storedBytes < baseBytes) return 0
    return baseBytes + sum(levels, (tables) => tables.length) * BALLAST_BYTES_PER_TABLE
  }
}
