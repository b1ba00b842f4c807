// The write-ahead log: one file for each memtable, and one more after each reopen. The write queue calls it,
// one call at a time, but a flush calls `deleteFlushed`.
// A record's mark is the newest sequence that was durable when it was written.
import { asFailure, failure, isFailure, messageOf, type VarveError } from '../../base/errors.ts'
import { fileName } from '../../base/file-names.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import type { FileWriter, Volume } from '../../storage/storage.ts'
import type { FileRefs } from '../file-refs.ts'
import type { LogRecord } from './log-record.ts'
import { finishRecord } from './record.ts'
import type { LogFile, LogPosition, Replay } from './replay.ts'

export interface LogDeps {
  kernel: Kernel
  volume: Volume
  fileRefs: FileRefs
  takeNumber(): number
  /** An older release must be locked out before a log holds values that it would misread. */
  stepUpFormat(): Promise<void> | undefined
  /** A log has become durable for the first time, so it would now be damage if it went missing. */
  onFirstSync(log: number, sequence: number): void
  onPoisoned(): void
}

export class WriteAheadLog {
  /** Oldest first. */
  files: LogFile[]
  /** Logs that recovery could not use. They are kept until the next flush: see `Replay`. */
  readonly stale: string[]
  writtenBytes = 0
  syncedSequence: number
  /** Set once the current file may hold records that were rejected. Nothing is logged until it is flushed. */
  poisonedBy: VarveError | undefined
  readonly #deps: LogDeps
  #writer: FileWriter | undefined
  #namesSynced = false
  #loggedSequence: number

  constructor(deps: LogDeps, { files, stale, lastSequence, syncedSequence }: Replay) {
    this.#deps = deps
    this.files = files
    this.stale = stale
    this.#loggedSequence = lastSequence
    this.syncedSequence = syncedSequence
    deps.fileRefs.ref([...files.map((file) => file.name), ...stale])
  }

  /** Returns no promise where the record is already with the OS. A failure other than IO leaves nothing behind. */
  append(record: LogRecord, firstSequence: number, durably: boolean): Promise<void> | undefined {
    if (this.poisonedBy) throw this.poisonedBy
    const writer = this.#writer
    if (!writer) return this.#startFile().then(() => this.append(record, firstSequence, durably))
    const file = this.files[this.files.length - 1]
    const { kernel, volume } = this.#deps
    // Storage that works in pages charges more for a byte than compressing it costs.
    const bytes = record.framed(firstSequence, volume.pageBytes > 1 ? kernel : undefined)
    finishRecord(kernel, bytes, file.number, file.bytes, this.syncedSequence)
    const lastSequence = firstSequence + record.count - 1
    if (durably || !writer.appendSync) return this.#appendSlowly(writer, file, bytes, lastSequence, durably)
    try {
      writer.appendSync(bytes)
    } catch (error) {
      return this.#cutBack(writer, file, error)
    }
    this.#count(file, bytes.length, lastSequence)
    return undefined
  }

  /** Makes all that was logged durable. A failed sync is never repeated, since a second one can succeed falsely. */
  async sync(stepBytes?: number): Promise<void> {
    if (this.poisonedBy) throw this.poisonedBy
    const current = this.files.at(-1)
    if (!current || this.files.every((file) => file.synced)) return
    await this.#syncFiles(current, this.files, stepBytes)
    this.#noteSynced(current)
  }

  /** Syncs, and says what the manifest should record of that. Nothing, if a flush has taken every log. */
  async syncAndLocate(stepBytes?: number): Promise<Omit<LogPosition, 'flushedSequence'> | undefined> {
    await this.sync(stepBytes)
    const current = this.files.at(-1)
    return current && { syncedSequence: this.syncedSequence, syncedLog: current.number }
  }

  /** The next record starts a new file. */
  async endFile(): Promise<void> {
    const writer = this.#writer
    const file = this.files[this.files.length - 1]
    this.#writer = undefined
    try {
      await writer?.close()
    } catch (error) {
      // Some file systems report a lost write only now.
      throw this.#poison(file, error)
    }
  }

  /** Deletes the files below `firstLog`: their writes, up to `flushedSequence`, are in tables. */
  deleteFlushed(firstLog: number, flushedSequence: number): void {
    const retired = this.files.filter((file) => file.number < firstLog)
    this.files = this.files.slice(retired.length)
    this.#deps.fileRefs.unrefAndDeleteObsolete([...retired.map((file) => file.name), ...this.stale.splice(0)])
    this.syncedSequence = Math.max(this.syncedSequence, flushedSequence)
    if (this.files.length === 0) this.poisonedBy = undefined
  }

  async #startFile(): Promise<void> {
    const { volume, fileRefs, takeNumber, stepUpFormat } = this.#deps
    await stepUpFormat()
    const number = takeNumber()
    const name = fileName('wal', number)
    fileRefs.ref([name])
    try {
      this.#writer = await volume.create(name)
    } catch (error) {
      fileRefs.unrefAndDeleteObsolete([name])
      throw error
    }
    this.#namesSynced = false
    this.files.push({ name, number, bytes: 0, synced: false })
  }

  async #appendSlowly(writer: FileWriter, file: LogFile, bytes: Uint8Array, last: number, durably: boolean) {
    const inOneStep = durably && writer.appendDurably
    if (inOneStep && !file.synced) await this.#syncFiles(file, this.files.slice(0, -1))
    try {
      if (inOneStep) await writer.appendDurably?.(bytes)
      else if (writer.appendSync) writer.appendSync(bytes)
      else await writer.append(bytes)
    } catch (error) {
      await this.#cutBack(writer, file, error)
    }
    if (durably && !inOneStep) {
      file.synced = false
      await this.#syncFiles(file, this.files)
    }
    // The record is counted only now that it cannot be rejected: backups copy the counted bytes, and marks cover them.
    this.#count(file, bytes.length, last)
    if (durably) this.#noteSynced(file)
  }

  async #syncFiles(current: LogFile, files: readonly LogFile[], stepBytes?: number): Promise<void> {
    const { volume, fileRefs } = this.#deps
    const unsynced = files.filter((file) => !file.synced)
    const names = unsynced.map((file) => file.name)
    fileRefs.ref(names)
    try {
      for (const file of unsynced)
        await (this.#writer && file === current ? this.#writer.sync() : volume.syncFile(file.name, stepBytes))
      if (!this.#namesSynced) await volume.syncNames()
    } catch (error) {
      // Where a sync is a write of its own, one that was refused has left the log as it was.
      const wasRefused = volume.rewritesToSync && (isFailure(error, 'FULL') || isFailure(error, 'LOCKED'))
      throw wasRefused ? error : this.#poison(current, error)
    } finally {
      fileRefs.unrefAndDeleteObsolete(names)
    }
  }

  #noteSynced(current: LogFile): void {
    const isFirst = !this.#namesSynced
    for (const file of this.files) file.synced = true
    this.#namesSynced = true
    this.syncedSequence = Math.max(this.syncedSequence, this.#loggedSequence)
    if (isFirst) this.#deps.onFirstSync(current.number, this.syncedSequence)
  }

  #count(file: LogFile, bytes: number, lastSequence: number): void {
    file.bytes += bytes
    file.synced = false
    this.writtenBytes += bytes
    this.#loggedSequence = lastSequence
  }

  /** A failed append may have left the whole record, which must not come back after a crash. */
  async #cutBack(writer: FileWriter, file: LogFile, error: unknown): Promise<never> {
    const cause = asFailure(error, `Writing ${file.name}`)
    // A storage that has lost its lock has refused the append, and would refuse this too.
    if (cause.code === 'VARVE_LOCKED' || cause.code === 'VARVE_CLOSED') throw cause
    // An atomic append has left nothing, and there may be no space for a sync.
    if (cause.code === 'VARVE_FULL' && writer.appendDurably) throw cause
    try {
      await writer.truncate(file.bytes)
      await writer.sync()
    } catch {
      throw this.#poison(file, cause)
    }
    throw cause
  }

  #poison(file: LogFile, cause: unknown): VarveError {
    const outcome = 'The write may or may not be there after a reopen.'
    this.poisonedBy = failure('IO', `${file.name} is in an unknown state: ${messageOf(cause)} ${outcome}`, cause)
    this.#deps.onPoisoned()
    return this.poisonedBy
  }
}
