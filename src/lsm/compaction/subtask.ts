// Runs one subtask through the kernel. The same code serves the calling thread and the workers.
// Old versions and tombstones are dropped in the kernel, by assembly/iterator/visibility-rules.ts.

import { type ReadCoroutine, readAsync } from '../../base/async/read-coroutine.ts'
import { WaitGroup } from '../../base/async/serial.ts'
import { ByteReader } from '../../base/byte-reader.ts'
import { NO_BYTES } from '../../base/bytes.ts'
import { readAddress } from '../../base/entry.ts'
import { isFailure } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { LARGE_CHUNK_BYTES, recycleChunk, SMALL_CHUNK_BYTES, takeChunk } from '../../base/memory/chunks.ts'
import * as Code from '../../kernel/constants.ts'
import { DbIterator, type HostRequest, LATEST } from '../../kernel/db-iterator.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import type { MemtableRegion } from '../../kernel/memtable.ts'
import { KernelReadState } from '../../kernel/read-state.ts'
import { needsTableCache } from '../../kernel/status.ts'
import { TableBuilder } from '../../kernel/table-builder.ts'
import { type MergerLookup, partialMergeStack } from '../../merge-operator/merger-lookup.ts'
import { finishTable } from '../table/finish-table.ts'
import type { TableSummary } from '../table/summary.ts'
import { TableCache } from '../table/table-cache.ts'
import { ValueReader } from '../value-log/reader.ts'
import { SegmentWriter } from '../value-log/segment-writer.ts'
import { InputReader } from './input-reader.ts'
import { keepOperands, tryFullMerge, writeEntry } from './operands.ts'
import type { OutputKind, Subtask, SubtaskIo, SubtaskResult } from './subtask-types.ts'

/** Shared by the inputs, each of which holds one window and reads the next meanwhile. */
const READ_BUDGET_BYTES = 4 * MIB
const WRITES_IN_FLIGHT = 2
const REQUESTS_PER_STEP = 64

export class SubtaskRun {
  readonly #kernel: Kernel
  readonly #subtask: Subtask
  readonly #mergerFor: MergerLookup
  readonly #io: SubtaskIo
  readonly #tables: TableCache
  readonly #state: KernelReadState
  readonly #iterator: DbIterator
  readonly #builder: TableBuilder
  readonly #values: ValueReader
  readonly #segments: SegmentWriter
  readonly #written: TableSummary[] = []
  readonly #writes: Promise<void>[] = []
  readonly #transfers = new WaitGroup()

  /** `memtables` are newest first, and newer than the subtask's runs. */
  constructor(kernel: Kernel, subtask: Subtask, memtables: MemtableRegion[], mergerFor: MergerLookup, io: SubtaskIo) {
    this.#kernel = kernel
    this.#subtask = subtask
    this.#mergerFor = mergerFor
    this.#io = io
    this.#tables = new TableCache(kernel)
    const runs = subtask.runs.map((run) => run.map((table) => this.#tables.handleOf(table)))
    this.#state = new KernelReadState(kernel, { memtables, runs, tombstones: subtask.clears })
    const readBytes =
      runs.length <= 2 ? LARGE_CHUNK_BYTES : Math.min(SMALL_CHUNK_BYTES, Math.ceil(READ_BUDGET_BYTES / runs.length))
    this.#iterator = new DbIterator(
      this.#state,
      Code.COMPACT | Code.BYPASS_CACHE,
      LATEST,
      subtask.nowMs,
      readBytes,
      readBytes,
    )
    this.#builder = new TableBuilder(kernel, subtask.blockBytes, subtask.compression)
    this.#iterator.setTarget({ ...subtask, builder: this.#builder, largeValueBytes: subtask.valueLogThreshold })
    this.#iterator.seek(subtask.range.start, subtask.range.end)
    this.#values = new ValueReader(kernel, MIB)
    this.#segments = new SegmentWriter(kernel, subtask.segments, (bytes, ends) => this.#write('vlog', bytes, ends))
  }

  /** Call it once. Whatever the outcome, no read or write is under way afterwards. */
  async run(): Promise<SubtaskResult> {
    const inputs = new InputReader(this.#io)
    try {
      while (!(await readAsync(this.#step(), (request) => inputs.read(request)))) {
        while (this.#writes.length > WRITES_IN_FLIGHT) await this.#writes.shift()
        await this.#io.pause()
      }
      this.#endTable()
      this.#segments.finish()
      await Promise.all(this.#writes)
      return { tables: this.#written, segments: this.#segments.written }
    } finally {
      this.#iterator.free()
      this.#builder.free()
      this.#state.free()
      this.#tables.forgetAll()
      await Promise.all([inputs.close(), this.#transfers.ended()])
    }
  }

  /** A short stretch of work. Returns whether it was the last. */
  *#step(): ReadCoroutine<boolean> {
    const iterator = this.#iterator
    for (let requests = 0; requests < REQUESTS_PER_STEP; ) {
      const status = iterator.run()
      if (status === Code.DONE || status === Code.PAUSED) return status === Code.DONE
      if (status === Code.OUTPUT_READY || status === Code.TABLE_FULL) {
        if (status === Code.TABLE_FULL) this.#endTable()
        else this.#passOutput()
        break
      }
      if (needsTableCache(status)) {
        yield* this.#tables.serveIterator(iterator, status)
        continue
      }
      const request = iterator.takeRequest()
      requests += 1 + ((request.value?.length ?? 0) >> 13) + (request.sequences.length >> 6)
      if (status === Code.LARGE_VALUE) this.#writeValue(request, request.sequence, request.value ?? NO_BYTES)
      else if (status === Code.PARTIAL_MERGE_TO_STACK) partialMergeStack(iterator, request, this.#mergerFor)
      else if (status === Code.PARTIAL_MERGE_TO_OUTPUT) keepOperands(iterator, request, this.#mergerFor(request.key))
      else yield* this.#fullMerge(request)
    }
    return false
  }

  *#fullMerge(stack: HostRequest): ReadCoroutine<void> {
    const found = this.#mergerFor(stack.key)
    let value: Uint8Array | undefined
    try {
      const address = found && stack.kind && stack.value && readAddress(new ByteReader(stack.value))
      const base = address ? yield* this.#values.read(this.#subtask.valueFiles, stack.key, address) : stack.value
      value = found && tryFullMerge(found, base, stack)
    } catch (error) {
      // A damaged base stays where it is, for its key's reads to report.
      if (!isFailure(error, 'CORRUPT')) throw error
    }
    if (value) {
      this.#writeValue(stack, stack.sequences[stack.sequences.length - 1], value)
    } else {
      keepOperands(this.#iterator, stack, found)
      this.#iterator.keepBase()
    }
  }

  #writeValue({ key, expiresAtMs }: HostRequest, sequence: number, value: Uint8Array): void {
    const address = value.length >= this.#subtask.valueLogThreshold ? this.#segments.add(key, value) : undefined
    writeEntry(this.#iterator, sequence, { type: 'put', value: address ? NO_BYTES : value, expiresAtMs, address })
  }

  #passOutput(): void {
    const output = this.#builder.borrowOutput()
    const chunk = takeChunk(output.length)
    chunk.set(output)
    this.#write('sst', chunk, false)
  }

  #endTable(): void {
    const table = finishTable(this.#kernel, this.#builder)
    if (!table) return
    this.#written.push(table.summary)
    this.#write('sst', table.tail, true)
  }

  #write(kind: OutputKind, bytes: Uint8Array, ends: boolean): void {
    this.#writes.push(this.#transfers.track(this.#io.write(kind, bytes, ends).then(() => recycleChunk(bytes))))
  }
}
