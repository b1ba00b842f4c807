import { allEnded, ignoreFailure } from '../../base/async/serial.ts'
import { fileName } from '../../base/file-names.ts'
import { appendToKeep, type FileWriter, type Volume } from '../../storage/storage.ts'
import type { FileRefs } from '../file-refs.ts'
import type { OutputKind } from './subtask-types.ts'

export interface OutputDeps {
  volume: Volume
  fileRefs: FileRefs
  takeNumber(count?: number): number
}

interface OutputFile {
  kind: OutputKind
  number: number
  name: string
  writer: Promise<FileWriter>
  /** The last step asked of the file. Once one has failed, so do all that follow. */
  lastStep: Promise<unknown>
  ended: boolean
}

/** The files that one attempt at some work writes. They are held until `deleteUncommitted`. */
export class Outputs {
  readonly #deps: OutputDeps
  readonly #files: OutputFile[] = []
  readonly #open: Partial<Record<OutputKind, OutputFile>> = {}

  constructor(deps: OutputDeps) {
    this.#deps = deps
  }

  get names(): string[] {
    return this.#files.map((file) => file.name)
  }

  numbersOf(kind: OutputKind): number[] {
    return this.#files.filter((file) => file.kind === kind).map((file) => file.number)
  }

  /** Resolves once the bytes are appended. A file that ends is synced meanwhile, so that the work can go on. */
  async write(kind: OutputKind, bytes: Uint8Array, ends: boolean): Promise<void> {
    const file = this.#open[kind] ?? this.#create(kind)
    this.#open[kind] = ends ? undefined : file
    const appended = file.lastStep.then(async () => appendToKeep(await file.writer, bytes))
    file.lastStep = ends ? appended.then(() => this.#end(file)) : appended
    // `synced` reports the failure, however much later it is called.
    void ignoreFailure(file.lastStep)
    await appended
  }

  /** The contents are durable; the names are not yet. */
  async synced(): Promise<void> {
    await allEnded(this.#files.map((file) => file.lastStep))
  }

  async deleteUncommitted(): Promise<void> {
    await Promise.allSettled(this.#files.map((file) => file.lastStep))
    // These files are about to be removed, so a failure to close one loses nothing.
    await Promise.allSettled(this.#files.filter((file) => !file.ended).map(async (file) => (await file.writer).close()))
    this.#deps.fileRefs.unrefAndDeleteObsolete(this.#files.splice(0).map((file) => file.name))
  }

  #create(kind: OutputKind): OutputFile {
    const { volume, fileRefs, takeNumber } = this.#deps
    const number = takeNumber()
    const name = fileName(kind, number)
    fileRefs.ref([name])
    const writer = volume.create(name)
    const file = { kind, number, name, writer, lastStep: writer, ended: false }
    this.#files.push(file)
    return file
  }

  async #end(file: OutputFile): Promise<void> {
    const writer = await file.writer
    await writer.sync()
    file.ended = true
    await writer.close()
  }
}
