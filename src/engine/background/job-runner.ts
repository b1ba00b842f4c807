// Runs a flush, a compaction or a garbage collection of the value log, from its start to the one
// manifest edit that commits it.

import { sum } from '../../base/sums.ts'
import { CompactionJob, type CompactionJobDeps, type JobOutput } from '../../lsm/compaction/compaction-job.ts'
import type { Plan } from '../../lsm/compaction/picker/plan.ts'
import type { Edit } from '../../lsm/manifest/edit.ts'
import { isSuperseded } from '../../lsm/manifest/range-tombstones.ts'
import { copyLiveRecords } from '../../lsm/value-log/garbage-collection.ts'
import type { GcPlan } from '../../lsm/value-log/gc-picker.ts'
import type { ValueReader } from '../../lsm/value-log/reader.ts'
import type { JobEvent, JobKind } from '../contract/event-types.ts'
import type { Core } from '../state/core.ts'
import type { Memtable } from '../state/memtable.ts'
import { withReceipts } from '../state/receipts.ts'
import { type JobInput, prepareCompaction, prepareFlush } from './prepare-subtasks.ts'

export interface JobRunnerDeps extends Core {
  values: ValueReader
  work: CompactionJobDeps
}

/** Lets the caller of a job cancel it and follow its progress. */
export interface JobControl {
  /** The error to stop with, once the job is cancelled. */
  cancellation(): unknown
  onRead?(bytes: number): void
}

export const UNCANCELLED: JobControl = { cancellation: () => undefined }

type JobWork = (job: CompactionJob, input: JobInput) => Promise<Edit>
type JobSummary = Pick<JobEvent, 'kind' | 'reason' | 'action' | 'inputs' | 'outputLevel' | 'subtasks'>

export class JobRunner {
  readonly finished: Record<JobKind, number> = {
    flush: 0,
    'l0-to-base': 0,
    'l0-to-l0': 0,
    'level-to-level': 0,
    'last-to-last': 0,
    tiered: 0,
    manual: 0,
    'value-log': 0,
  }
  readonly writtenBytes = { sst: 0, vlog: 0 }
  bytesRead = 0
  /** The logs below this number have been flushed and deleted. */
  firstLog: number
  readonly #deps: JobRunnerDeps
  #startedCount = 0

  constructor(deps: JobRunnerDeps) {
    this.#deps = deps
    this.firstLog = deps.manifest.state.firstLog
  }

  /** Flushes all the memtables that are sealed now. */
  async flush(): Promise<void> {
    const { lsm, log, manifest } = this.#deps
    const memtables = [...lsm.sealed]
    const { lastSequence, nextLog } = memtables[memtables.length - 1]
    const reason = `${sum(memtables, ({ count }) => count)} writes in memory`
    const summary: JobSummary = { kind: 'flush', reason, action: 'merge', inputs: [], outputLevel: 0, subtasks: 1 }
    const work: JobWork = async (job, input) => {
      const added = additions(await job.produce([prepareFlush(input, memtables)]), 0, input, lastSequence)
      const receipts = withReceipts(manifest.state.receipts, memtables)
      const set = { flushedSequence: lastSequence, firstLog: nextLog, receipts }
      return { ...added, ...tombstoneEdit(input, memtables), set }
    }
    await this.#run(summary, UNCANCELLED, work, memtables.length)
    // Once the logs are deleted, only the recorded length would show that the manifest had lost this edit.
    await manifest.recordLength().finally(() => {
      log.deleteFlushed(nextLog, lastSequence)
      this.firstLog = nextLog
    })
  }

  compact(plan: Plan, control: JobControl): Promise<void> {
    const { manifest } = this.#deps
    const { kind, reason, action, outputLevel, splits } = plan
    const tables = plan.inputs.flatMap((input) => input.tables)
    const inputs = tables.map((table) => table.number)
    const { flushedSequence } = manifest.state
    const summary = { kind, reason, action, outputLevel, inputs, subtasks: action === 'merge' ? splits.length + 1 : 0 }
    return this.#run(summary, control, async (job, input) => {
      if (action === 'drop') return { removeTables: inputs }
      if (action === 'move') return { removeTables: inputs, addTables: tables.map((table) => [outputLevel, table]) }
      const produced = await job.produce(prepareCompaction(input, plan))
      return { removeTables: inputs, ...additions(produced, outputLevel, input, flushedSequence) }
    })
  }

  collectValueLog({ files, reason }: GcPlan, control: JobControl): Promise<void> {
    const { kernel, values } = this.#deps
    const inputs = files.map((file) => file.number)
    return this.#run(
      { kind: 'value-log', reason, action: 'merge', inputs, subtasks: 1 },
      control,
      async (job, input) => {
        const { outputs, io } = job.attempt()
        const write = (bytes: Uint8Array, ends: boolean): Promise<void> => io.write('vlog', bytes, ends)
        const copied = await copyLiveRecords(kernel, values, input.version, files, { ...io, write })
        return { removeValueFiles: inputs, addValueFiles: [{ ...copied, number: outputs.numbersOf('vlog')[0] }] }
      },
    )
  }

  async #run(summary: JobSummary, control: JobControl, work: JobWork, flushedCount = 0): Promise<void> {
    const { lsm, manifest, runtime, events, now, options, keyspaces } = this.#deps
    const input = { version: lsm.version, snapshots: lsm.snapshotSequences, nowMs: now(), options, keyspaces, manifest }
    const pinned = lsm.pinned.retain()
    const startedMs = runtime.elapsedMs()
    const event = { ...summary, id: ++this.#startedCount, outputs: [] as number[], bytesRead: 0, bytesWritten: 0 }
    const job = new CompactionJob(this.#deps.work, {
      check: () => {
        if (control.cancellation()) throw control.cancellation()
      },
      onRead: (bytes) => {
        event.bytesRead += bytes
        this.bytesRead += bytes
        control.onRead?.(bytes)
      },
      onWrite: (kind, bytes) => {
        event.bytesWritten += bytes
        this.writtenBytes[kind] += bytes
      },
    })
    const emit = (phase: JobEvent['phase']): void => {
      const { workerSubtasks } = job
      events.emit('job', { ...event, phase, workerSubtasks, durationMs: runtime.elapsedMs() - startedMs })
    }
    let phase: JobEvent['phase'] = 'done'
    emit('start')
    try {
      const edit = await work(job, input)
      await manifest.commit(edit, await job.syncOutputs(), () => lsm.install(manifest.state.version, flushedCount))
      const added = summary.kind === 'value-log' ? edit.addValueFiles : edit.addTables?.map(([, table]) => table)
      event.outputs = added?.map((file) => file.number) ?? []
      this.finished[summary.kind]++
    } catch (error) {
      phase = control.cancellation() ? 'cancelled' : 'failed'
      throw error
    } finally {
      await job.deleteUncommitted()
      pinned.release()
      emit(phase)
    }
  }
}

/** The job has applied every range tombstone up to `knownSequence`, except those that a snapshot does not see. */
function additions({ tables, valueFiles }: JobOutput, level: number, input: JobInput, knownSequence: number): Edit {
  const clearedThrough = Math.min(input.snapshots[0] ?? knownSequence, knownSequence)
  const metas = tables.map((table) => ({ ...table, clearedThrough, createdAtMs: input.nowMs }))
  return { addTables: metas.map((table) => [level, table]), addValueFiles: valueFiles }
}

/** Adds the memtables' range tombstones, and removes those that they make needless. */
function tombstoneEdit({ version, snapshots }: JobInput, memtables: readonly Memtable[]): Edit {
  const addClears = memtables.flatMap((memtable) => memtable.rangeTombstones)
  const needless = [...version.clears, ...addClears].filter((older) => isSuperseded(older, addClears, snapshots))
  return { addClears, removeClears: needless.map(({ sequence }) => sequence) }
}
