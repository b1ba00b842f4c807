// Every write passes through here on its way to the commit pipeline. Deleting keys takes space before it frees any,
// so a full disk would be a trap. Two things keep space back for deletes:
//
//   headroom  Where the storage tells its free space, writes that add data are refused while there is still enough
//             left to flush and compact.
//   ballast   A filler file, which is deleted when a quota or another program takes the last byte. Where the
//             storage tells only that it has met its quota, the ballast grows from then on to stand for the headroom.
//
// The guard is in one of three states:
//
//   enough      Writes pass.
//   low         The headroom is gone, or a write has failed with FULL. Deletes pass. Other writes first have to get
//               the headroom back, by flushing and compacting if need be.
//   no-ballast  Like low, and the ballast is given up. Other writes have to make it again too.

import { failure, isFailure, unlessFull } from '../../base/errors.ts'
import { KIB, MIB } from '../../base/limits.ts'
import { sum, totalBytes } from '../../base/sums.ts'
import { segmentLimitBytes } from '../../lsm/value-log/gc-picker.ts'
import type { LogRecord } from '../../lsm/wal/log-record.ts'
import { type Batch, HAS_DELETE, HAS_RANGE_DELETE, onlyDeletes } from '../../lsm/wal/write-batch.ts'
import type { Durability } from '../contract/store.ts'
import type { Ballast } from './ballast.ts'
import { type ReclaimDeps, reclaimSpace } from './reclaim-space.ts'

/** The free space is checked again after this much has been written, or sooner where little is left. */
const BYTES_PER_CHECK = 256 * KIB
const RECORD_OVERHEAD_BYTES = 24
const MAX_HEADROOM_BYTES = 32 * MIB
/** A rewritten manifest has to fit into the ballast's space. */
const BALLAST_BYTES_PER_TABLE = 256

export interface DiskSpaceDeps extends ReclaimDeps {
  ballast: Ballast
}

/** Tries the commit. Each time that the disk is full, applies the next remedy and tries again. */
async function withRemedies(commit: () => unknown, remedies: (() => Promise<void>)[]): Promise<unknown> {
  for (const remedy of remedies) {
    try {
      return await commit()
    } catch (error) {
      unlessFull(error)
    }
    await remedy()
  }
  return commit()
}

/** `commit` and `reclaim` run inside the write queue. */
export class DiskSpaceGuard {
  readonly #deps: DiskSpaceDeps
  #state: 'enough' | 'low' | 'no-ballast' = 'enough'
  #bytesUntilCheck = 0
  #wasNearQuota = false
  #lastReclaim = { sequence: -1, loggedBytes: 0 }

  constructor(deps: DiskSpaceDeps) {
    this.#deps = deps
  }

  /** Whether writes that are not flushed yet would free space. */
  get hasUnflushedDeletes(): boolean {
    return this.#deps.lsm.memtables.some(({ traits }) => traits & (HAS_DELETE | HAS_RANGE_DELETE))
  }

  /** While space is low, each write may meet another fate, so prepared writes commit one by one. */
  get isLow(): boolean {
    return this.#state !== 'enough'
  }

  /** Whether the batch passes while others may be refused. It must then not share a commit with them. */
  isExempt(batch: Batch): boolean {
    return this.#state !== 'enough' && onlyDeletes(batch)
  }

  /** Returns no promise where the commit is already over. */
  commit(record: LogRecord, durability: Durability): Promise<void> | undefined {
    this.#bytesUntilCheck -= record.operationBytes + RECORD_OVERHEAD_BYTES
    const isCheckDue =
      this.#bytesUntilCheck < 0 || record.traits & HAS_RANGE_DELETE || this.#isNearQuota !== this.#wasNearQuota
    if (isCheckDue && this.#state === 'enough') this.#checkSpace(record.operationBytes)
    if (record.traits & HAS_RANGE_DELETE && this.#state === 'enough' && this.#wasLeftFull) this.#state = 'low'
    if (this.#state !== 'enough') return this.#commitWhenLow(record, durability)
    return this.#deps.pipeline.commit(record, durability)?.catch((error) => {
      unlessFull(error)
      this.#state = 'low'
      // Deletes that came before the disk was known to be full have not given their space back yet.
      if (!onlyDeletes(record) && !this.hasUnflushedDeletes) throw error
      return this.#commitWhenLow(record, durability)
    })
  }

  /** Frees all the space that can be freed. */
  async reclaim(): Promise<void> {
    const { lsm, log } = this.#deps
    if (this.#state === 'enough') this.#state = 'low'
    // A ballast that stands for the headroom has the space that the compaction of flushed deletes needs.
    const { levels, clears } = lsm.version
    const mayShrink = this.#isNearQuota && (clears.length > 0 || levels.flat().some(({ deletes }) => deletes > 0))
    if (this.hasUnflushedDeletes || mayShrink) await this.#giveUpBallast()
    await reclaimSpace(this.#deps)
    this.#lastReclaim = { sequence: lsm.lastSequence, loggedBytes: log.writtenBytes }
  }

  /** The space may run out, as under a browser's quota, but the storage does not tell how much is left. */
  get #hidesFreeSpace(): boolean {
    return this.#deps.volume.freeBytes?.() === Infinity
  }

  /** A job needs much space at once, so it meets a quota while there is still some. */
  get #isNearQuota(): boolean {
    const { volume, scheduler } = this.#deps
    return volume.hasBeenFull || (scheduler.hasBeenFull && this.#hidesFreeSpace)
  }

  /** Recovery has replayed more than a memtable, so the last run may have had no space to flush. */
  get #wasLeftFull(): boolean {
    const { lsm, options } = this.#deps
    return (lsm.active?.bytes ?? 0) > options.memtableBytes && this.#hidesFreeSpace
  }

  /** With no headroom to stop them, writes would take the space of a ballast that the last run has given up. */
  get #mustMakeBallast(): boolean {
    return this.#deps.ballast.bytes === 0 && this.#hidesFreeSpace && this.#wantedBallastBytes(0) > 0
  }

  #checkSpace(writeBytes: number): void {
    const { ballast, events } = this.#deps
    this.#wasNearQuota = this.#isNearQuota
    const wantedBytes = this.#wantedBallastBytes(writeBytes)
    if (!this.#hasHeadroom(writeBytes) || this.#mustMakeBallast) this.#state = 'low'
    else if (this.#isNearQuota) {
      // A new ballast needs its space while the old one still stands, so it is made seldom.
      if (ballast.lacks(wantedBytes / 1.5)) this.#state = 'low'
    } else if (ballast.lacks(wantedBytes)) {
      events.runInBackground('Reserving space', ballast.keep(wantedBytes).catch(unlessFull))
    }
  }

  #commitWhenLow(record: LogRecord, asked: Durability): Promise<void> {
    // A buffered write would be acknowledged, and might then find no space in the log.
    const durability = asked === 'buffered' ? 'relaxed' : asked
    if (!onlyDeletes(record)) return this.#commitAdditions(record, durability)
    return this.#commitDeletes(record, durability).finally(() => this.#deps.scheduler.resume())
  }

  async #commitAdditions(record: LogRecord, durability: Durability): Promise<void> {
    const { volume, lsm, pipeline } = this.#deps
    const mayGain = (): boolean => this.#lastReclaim.sequence !== lsm.lastSequence
    // The space that the ballast left is meant for the reclaim, so this write must not take it first.
    if (volume.freeBytes && this.#state === 'no-ballast' && mayGain()) await this.reclaim()
    const commit = (): Promise<void> =>
      this.#regainSpace(record.operationBytes).then(() => pipeline.commit(record, durability))
    await withRemedies(commit, mayGain() ? [() => this.reclaim()] : [])
    this.#state = 'enough'
  }

  async #commitDeletes(record: LogRecord, durability: Durability): Promise<void> {
    const { volume, log, pipeline, events } = this.#deps
    const commit = (): unknown =>
      pipeline.commit(record, durability, this.#state === 'no-ballast' ? 'urgent' : 'low-space')
    await withRemedies(commit, [() => this.#giveUpBallast(record.traits), () => this.reclaim()])

    // The log of many deletes must not take the space that their flush needs.
    const loggedBytes = log.writtenBytes - this.#lastReclaim.loggedBytes
    if (record.traits & HAS_RANGE_DELETE || 4 * loggedBytes > (volume.freeBytes?.() ?? Infinity)) await this.reclaim()
    else if (this.#bytesUntilCheck >= 0) return
    this.#bytesUntilCheck = BYTES_PER_CHECK
    try {
      await this.#regainSpace(0)
      this.#state = 'enough'
    } catch (error) {
      // The deletes are committed, so they succeed even if space stays low.
      if (!isFailure(error, 'FULL')) events.report(error, 'Reserving space')
    }
  }

  /** Leaves the jobs paused: a flush would take the space before the deletes and their manifest edit could. */
  async #giveUpBallast(waitingTraits = 0): Promise<void> {
    const { volume, lsm, scheduler, ballast, events } = this.#deps
    await scheduler.pause()
    this.#state = 'no-ballast'
    // Single deletes may fill their log and free nothing. On IndexedDB, a part is kept for the clear that must follow.
    const isClearing = lsm.memtables.reduce((all, { traits }) => all | traits, waitingTraits) & HAS_RANGE_DELETE
    const keptBytes = volume.rewritesToSync && !isClearing ? this.#leastBallastBytes / 2 : 0
    await ballast.shrinkTo(keptBytes).catch((error) => events.report(error, 'Giving up the reserve'))
  }

  /** Fails with FULL unless there is headroom, and a deleted ballast can be made again. */
  async #regainSpace(writeBytes: number): Promise<void> {
    const { volume, ballast } = this.#deps
    if (!this.#hasHeadroom(writeBytes)) {
      const advice = 'Free some space, or delete or clear keys: what is left is kept for that.'
      throw failure('FULL', `The disk has only ${volume.freeBytes?.()} bytes free. ${advice}`)
    }
    const isDue = this.#state === 'no-ballast' || this.#isNearQuota || this.#mustMakeBallast
    if (isDue) await ballast.keep(this.#wantedBallastBytes(0))
    this.#state = 'low'
  }

  /** A flush needs about as much as its logs take, and a compaction as much as it rewrites. */
  #hasHeadroom(writeBytes: number): boolean {
    const { volume, lsm, log, ballast, options } = this.#deps
    const { levels, valueFiles } = lsm.version
    const logBytes = Math.max(totalBytes(log.files), totalBytes(lsm.memtables) / 2)
    const valueBytes = Math.min(totalBytes(valueFiles), segmentLimitBytes(options.tableBytes))
    const rewrittenBytes = sum(levels, totalBytes) + logBytes + valueBytes
    const headroomBytes = Math.max(logBytes, Math.min(rewrittenBytes, MAX_HEADROOM_BYTES))
    const missingBallastBytes = Math.max(0, this.#wantedBallastBytes(writeBytes) - ballast.bytes)
    const spareBytes = (volume.freeBytes?.() ?? Infinity) - headroomBytes - missingBallastBytes - 2 * writeBytes
    if (spareBytes < 0) return false
    this.#bytesUntilCheck = Math.min(spareBytes / 3, BYTES_PER_CHECK, options.memtableBytes)
    return true
  }

  /** A tiny database has nothing worth freeing, so it does not pay for a ballast. */
  #wantedBallastBytes(writeBytes: number): number {
    const { volume, lsm, log, options } = this.#deps
    const { levels, valueFiles } = lsm.version
    const storedBytes = sum([...levels, valueFiles, log.files], totalBytes) + writeBytes
    if (!volume.freeBytes || storedBytes < this.#baseBallastBytes) return 0
    const headroomBytes = this.#isNearQuota ? Math.min(storedBytes, 2 * options.memtableBytes, MAX_HEADROOM_BYTES) : 0
    return headroomBytes + this.#leastBallastBytes
  }

  get #baseBallastBytes(): number {
    return Math.min(Math.max(this.#deps.options.memtableBytes, 8 * KIB), 128 * KIB)
  }

  get #leastBallastBytes(): number {
    return (
      this.#baseBallastBytes + sum(this.#deps.lsm.version.levels, (tables) => tables.length) * BALLAST_BYTES_PER_TABLE
    )
  }
}
