// What reads see: the memtables, the stored version and the last sequence, which change together or not at all.
import { assert } from '../../base/assert.ts'
import type { Pacer } from '../../base/async/pacer.ts'
import { RefCounted } from '../../base/memory/ref-counted.ts'
import { sum } from '../../base/sums.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { KernelReadState } from '../../kernel/read-state.ts'
import type { FileRefs } from '../../lsm/file-refs.ts'
import { filesOf } from '../../lsm/manifest/edit.ts'
import { isSuperseded } from '../../lsm/manifest/range-tombstones.ts'
import type { RangeTombstone, TableMeta, Version } from '../../lsm/manifest/version.ts'
import type { TableCache } from '../../lsm/table/table-cache.ts'
import { type Batch, HAS_EXPIRY, HAS_RANGE_DELETE } from '../../lsm/wal/write-batch.ts'
import type { StoreSnapshot } from '../contract/store.ts'
import { DeadSpans } from './dead-spans.ts'
import { batchCost, Memtable } from './memtable.ts'

/** Keeps a version's files. Releasing its last reference deletes those that no other version has. */
export class PinnedVersion extends RefCounted {
  readonly version: Version

  constructor(fileRefs: FileRefs, version: Version) {
    const names = filesOf(version).map((file) => file.name)
    super(() => fileRefs.unrefAndDeleteObsolete(names))
    fileRefs.ref(names)
    this.version = version
  }
}

/** Each table of level 0 is a run of its own. */
export function runsOf(level: number, tables: readonly TableMeta[]): (readonly TableMeta[])[] {
  if (tables.length === 0) return []
  return level === 0 ? tables.map((table) => [table]) : [tables]
}

/** The memtables and tables of one moment. The active memtable may still grow, by entries too new for its readers. */
export class ReadState extends RefCounted {
  readonly inKernel: KernelReadState
  readonly version: Version
  readonly rangeTombstones: readonly RangeTombstone[]
  /** While nothing can expire, reads need not ask for the time. */
  readonly hasExpiry: boolean

  constructor(kernel: Kernel, tables: TableCache, memtables: Memtable[], pinned: PinnedVersion) {
    const { version } = pinned
    const runs = version.levels.flatMap((stored, level) => runsOf(level, stored))
    const clears = [...version.clears, ...memtables.flatMap((memtable) => memtable.rangeTombstones)]
    const inKernel = new KernelReadState(kernel, {
      memtables: memtables.map((memtable) => memtable.region),
      runs: runs.map((run) => run.map((table) => tables.handleOf(table))),
      tombstones: clears,
    })
    const pinnedParts = [...memtables, pinned].map((part) => part.retain())
    super(() => {
      inKernel.free()
      for (const part of pinnedParts) part.release()
    })
    this.inKernel = inKernel
    this.version = version
    this.rangeTombstones = clears
    this.hasExpiry =
      memtables.some((memtable) => memtable.traits & HAS_EXPIRY) ||
      runs.some((run) => run.some((table) => table.expiringBytes > 0))
  }
}

/**
 * What a transaction reads, if anything could expire when it began. Compaction drops what has expired,
 * even under a snapshot.
 */
export interface FrozenState {
  readState: ReadState
  nowMs: number
  /** Nothing that the transaction has read expires before this. Its reads keep it up to date. */
  earliestExpiryMs: number
}

export const frozenStateOf = (snapshot: StoreSnapshot | undefined) => (snapshot as EngineSnapshot | undefined)?.frozen

export function noteExpiry(frozen: FrozenState | undefined, expiresAtMs: number): void {
  if (frozen && expiresAtMs < frozen.earliestExpiryMs) frozen.earliestExpiryMs = expiresAtMs
}

export interface EngineSnapshot extends StoreSnapshot {
  sequence: number
  frozen: FrozenState | undefined
  /** Those that hold for this snapshot alone, since they may have keys that were written after it. */
  deadSpans?: DeadSpans
}

export class LsmState {
  lastSequence: number
  /** Made by the first write that needs it. */
  active: Memtable | undefined
  /** Waiting to be flushed, oldest first. */
  sealed: Memtable[] = []
  pinned: PinnedVersion
  readonly #deadSpans: DeadSpans
  readonly #kernel: Kernel
  readonly #tables: TableCache
  readonly #fileRefs: FileRefs
  /** In the order made, which is that of their sequences. */
  readonly #snapshots = new Set<EngineSnapshot>()
  #readState: ReadState | undefined

  constructor(kernel: Kernel, tables: TableCache, fileRefs: FileRefs, version: Version, lastSequence: number) {
    this.#kernel = kernel
    this.#tables = tables
    this.#fileRefs = fileRefs
    this.pinned = new PinnedVersion(fileRefs, version)
    this.lastSequence = lastSequence
    this.#deadSpans = new DeadSpans(lastSequence)
  }

  get version(): Version {
    return this.pinned.version
  }

  /** Newest first. */
  get memtables(): Memtable[] {
    return (this.active ? [...this.sealed, this.active] : [...this.sealed]).reverse()
  }

  /** Borrowed: retain it to use it past an await. */
  get readState(): ReadState {
    this.#readState ??= new ReadState(this.#kernel, this.#tables, this.memtables, this.pinned)
    return this.#readState
  }

  /** Ascending, each once. */
  get snapshotSequences(): number[] {
    return [...new Set(Array.from(this.#snapshots, (snapshot) => snapshot.sequence))]
  }

  sequenceOf(snapshot: StoreSnapshot | undefined): number {
    return snapshot ? (snapshot as EngineSnapshot).sequence : this.lastSequence
  }

  deadSpansFor(snapshot: StoreSnapshot | undefined): DeadSpans[] {
    const own = snapshot as EngineSnapshot | undefined
    if (!own) return [this.#deadSpans]
    own.deadSpans ??= new DeadSpans(own.sequence)
    return [this.#deadSpans, own.deadSpans]
  }

  /** With `nowMs`, the snapshot is frozen at that time. */
  snapshot(onRelease: () => void, nowMs?: number): EngineSnapshot {
    const snapshot: EngineSnapshot = {
      sequence: this.lastSequence,
      frozen:
        nowMs === undefined ? undefined : { readState: this.readState.retain(), nowMs, earliestExpiryMs: Infinity },
      release: () => {
        if (!this.#snapshots.delete(snapshot)) return
        snapshot.frozen?.readState.release()
        snapshot.frozen = undefined
        onRelease()
      },
    }
    this.#snapshots.add(snapshot)
    return snapshot
  }

  startMemtable(capacityBytes: number): Memtable {
    this.active = new Memtable(this.#kernel, capacityBytes)
    this.#dropReadState()
    return this.active
  }

  /** The batch becomes visible whole. */
  apply(batch: Batch): void {
    const { active } = this
    assert(active, 'a write finds an active memtable')
    if (batch.traits & (HAS_RANGE_DELETE | (HAS_EXPIRY & ~active.traits))) this.#dropReadState()
    const tombstoneCount = active.rangeTombstones.length
    active.apply(batch, this.lastSequence + 1)
    this.lastSequence += batch.count
    this.#deadSpans.noteWrite(batch)
    if (batch.traits & HAS_RANGE_DELETE) {
      const known = active.rangeTombstones.slice(0, tombstoneCount)
      const added = active.rangeTombstones.slice(tombstoneCount)
      const { snapshotSequences } = this
      active.rangeTombstones = [...known.filter((older) => !isSuperseded(older, added, snapshotSequences)), ...added]
    }
  }

  /** What recovery found in the logs goes into one memtable, however much it is. */
  async applyReplayed(batches: readonly Batch[], memtableBytes: number, pacer: Pacer): Promise<void> {
    if (batches.length > 0) this.startMemtable(Math.max(sum(batches, batchCost), memtableBytes))
    for (const batch of batches) {
      this.apply(batch)
      const pause = pacer.due(batch.count)
      if (pause) await pause
    }
  }

  seal(nextLog: number): void {
    const sealed = this.active ?? this.startMemtable(0)
    sealed.lastSequence = this.lastSequence
    sealed.nextLog = nextLog
    this.sealed.push(sealed)
    this.active = undefined
  }

  /** Swaps in a new version, and takes out the oldest memtables, whose entries it holds. */
  install(version: Version, flushedCount = 0): void {
    const outdated = [this.pinned, ...this.sealed.splice(0, flushedCount)]
    this.pinned = new PinnedVersion(this.#fileRefs, version)
    this.#dropReadState()
    for (const part of outdated) part.release()
  }

  #dropReadState(): void {
    this.#readState?.release()
    this.#readState = undefined
  }
}
