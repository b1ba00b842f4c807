import { ignoreFailure, Serial } from '../../base/async/serial.ts'
import { isFailure, unlessFull } from '../../base/errors.ts'
import { fileName, type NumberedFile } from '../../base/file-names.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import type { FileWriter, Volume } from '../../storage/storage.ts'
import type { FileRefs } from '../file-refs.ts'
import { FORMAT, writeCurrentFile } from './current-file.ts'
import { applyEdit, type Edit, wholeEdit, withRetirements } from './edit.ts'
import { encodeEdit } from './file.ts'
import type { ManifestState } from './version.ts'

export interface ManifestDeps {
  kernel: Kernel
  volume: Volume
  fileRefs: FileRefs
  /** A file is rewritten once its edits outweigh its first record by this much. */
  slackBytes: number
}

/** The manifest as recovery has found it. */
export interface StoredManifest {
  state: ManifestState
  manifestFile: NumberedFile | undefined
  /** Older than FORMAT only after a read-only open, or where the disk was too full to step up. */
  format: number
}

/** The only commit point. Edits are applied one at a time, each to the state as it then is. */
export class Manifest {
  state: ManifestState
  file: NumberedFile | undefined
  writtenBytes = 0
  /** Files that an edit of unknown outcome names. They stay until a fresh manifest settles it. */
  inDoubt: string[] = []
  readonly #deps: ManifestDeps
  readonly #steps = new Serial()
  /** Absent after an open or a failure, so that nothing is ever appended behind a torn record. */
  #writer: FileWriter | undefined
  /** What is stored may be ahead of `state`. */
  #isInDoubt = false
  #rewriteAtBytes = 0
  #isLengthRecorded = true
  #nextNumber: number
  #format: number

  constructor(deps: ManifestDeps, { state, manifestFile: file, format }: StoredManifest) {
    this.#format = format
    this.#deps = deps
    this.state = state
    this.file = file
    this.#nextNumber = state.nextNumber
    if (file) deps.fileRefs.ref([file.name])
  }

  /** The first of `count` unused numbers. */
  takeNumber(count = 1): number {
    this.#nextNumber += count
    return this.#nextNumber - count
  }

  /**
   * `newFiles` are synced, names too, and held by the caller, who may release them whatever the outcome.
   * `onCommit` runs as the state changes, with nothing in between.
   */
  commit(edit: Edit, newFiles: readonly string[] = [], onCommit?: () => void): Promise<void> {
    return this.#steps.run(async () => {
      const { fileRefs } = this.#deps
      const complete = withRetirements(this.state, { ...edit, set: { ...edit.set, nextNumber: this.#nextNumber } })
      const state = applyEdit(this.state, complete)
      try {
        await this.#store(complete, state)
      } catch (error) {
        if (!this.#isInDoubt) throw error
        fileRefs.ref(newFiles)
        this.inDoubt.push(...newFiles)
        // The caller learns of the first failure. This only tries to end the doubt, which frees the space.
        await ignoreFailure(this.#rewrite(this.state))
        throw error
      }
      this.state = state
      onCommit?.()
    })
  }

  /**
   * Records the manifest's length in the current file, so that the loss of its last edits is noticed. A full disk is
   * no failure here: the deletions that wait for this call are what will free some space.
   */
  recordLength(): Promise<void> {
    return this.#steps.run(async () => {
      const { kernel, volume } = this.#deps
      if (this.#isLengthRecorded || !this.file || !this.#writer) return
      const current = { manifest: this.file.number, manifestBytes: this.file.bytes }
      this.#isLengthRecorded = await writeCurrentFile(kernel, volume, current).then(() => true, unlessFull)
    })
  }

  /**
   * Completes a step up that a full disk prevented at open. Only a new log has to wait for it: all else commits
   * through a new manifest, and so through a new current file.
   */
  stepUpFormat(): Promise<void> | undefined {
    return this.#format < FORMAT ? this.#steps.run(() => this.#rewrite(this.state)) : undefined
  }

  /** After an edit of unknown outcome, stores the state without it, and lets go of its files. */
  endDoubt(): Promise<void> {
    return this.#steps.run(() => (this.#isInDoubt ? this.#rewrite(this.state) : undefined))
  }

  async close(): Promise<void> {
    // The failure that left the doubt has been reported, and either outcome is sound.
    await ignoreFailure(this.endDoubt())
    await this.recordLength().finally(() => this.#endFile())
  }

  async #store(edit: Edit, state: ManifestState): Promise<void> {
    const { file } = this
    const writer = this.#writer
    if (!file || !writer || file.bytes >= this.#rewriteAtBytes) return this.#rewrite(state)
    const record = encodeEdit(this.#deps.kernel, edit, file.number, file.bytes)
    try {
      await this.#appendDurably(writer, record)
    } catch (error) {
      // With nothing in doubt, the caller's files go at once: on a full disk, nothing else might free any space.
      const leftNothing = writer.appendDurably && isFailure(error, 'FULL')
      if (!leftNothing) this.#isInDoubt = true
      await ignoreFailure(leftNothing || this.#endFile())
      throw error
    }
    this.file = { ...file, bytes: file.bytes + record.length }
    this.#isLengthRecorded = false
  }

  async #rewrite(state: ManifestState): Promise<void> {
    const { kernel, volume, fileRefs, slackBytes } = this.#deps
    await this.#endFile()
    const number = this.takeNumber()
    const name = fileName('manifest', number)
    const record = encodeEdit(kernel, wholeEdit({ ...state, nextNumber: this.#nextNumber }), number, 0)
    fileRefs.ref([name])
    let mayBeCurrent = false
    try {
      this.#writer = await volume.create(name)
      await this.#appendDurably(this.#writer, record)
      await volume.syncNames()
      mayBeCurrent = true
      await writeCurrentFile(kernel, volume, { manifest: number, manifestBytes: record.length })
    } catch (error) {
      await ignoreFailure(this.#endFile())
      this.#isInDoubt ||= mayBeCurrent
      if (mayBeCurrent) this.inDoubt.push(name)
      else fileRefs.unrefAndDeleteObsolete([name])
      throw error
    }
    fileRefs.unrefAndDeleteObsolete([...this.inDoubt.splice(0), ...(this.file ? [this.file.name] : [])])
    this.file = { name, number, bytes: record.length }
    this.#format = FORMAT
    this.#isInDoubt = false
    this.#rewriteAtBytes = 2 * record.length + slackBytes
    this.#isLengthRecorded = true
  }

  async #appendDurably(writer: FileWriter, record: Uint8Array): Promise<void> {
    if (writer.appendDurably) {
      await writer.appendDurably(record)
    } else {
      await writer.append(record)
      await writer.sync()
    }
    this.writtenBytes += record.length
  }

  async #endFile(): Promise<void> {
    const writer = this.#writer
    this.#writer = undefined
    await writer?.close()
  }
}
