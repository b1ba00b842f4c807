import { Serial } from '../../base/async/serial.ts'
import { openHandle, removeEntry, type SyncHandle } from './handle.ts'

/** A folder's open handles. Beyond the limit, the one that was used longest ago is closed. */
export class HandlePool {
  readonly #folder: FileSystemDirectoryHandle
  readonly limit: number
  /** The one that was used last comes last. */
  readonly #handles = new Map<string, SyncHandle>()
  /** A file can have only one handle, and cannot be removed while it gets one. */
  readonly #changes = new Serial()

  constructor(folder: FileSystemDirectoryHandle, limit: number) {
    this.#folder = folder
    this.limit = limit
  }

  /** Undefined unless the file is open. */
  get(name: string): SyncHandle | undefined {
    const handle = this.#handles.get(name)
    if (handle && this.limit < Infinity) {
      this.#handles.delete(name)
      this.#handles.set(name, handle)
    }
    return handle
  }

  /** Runs `call` at once if the file is open. The handle may be closed as soon as it returns. */
  async use<T>(name: string, call: (handle: SyncHandle) => T, create = false): Promise<T> {
    const handle = this.get(name)
    if (handle) return call(handle)
    return this.#changes.run(async () => call(this.get(name) ?? (await this.#open(name, create))))
  }

  /** Gives back the space that Chromium sets aside for a handle, up to twice the file's size. */
  close(name: string): void {
    this.#handles.get(name)?.close()
    this.#handles.delete(name)
  }

  remove(name: string): Promise<void> {
    return this.#changes.run(() => {
      this.close(name)
      return removeEntry(this.#folder, name)
    })
  }

  closeAll(): void {
    for (const name of this.#handles.keys()) this.close(name)
  }

  async #open(name: string, create: boolean): Promise<SyncHandle> {
    if (this.#handles.size >= this.limit) this.close(this.#handles.keys().next().value as string)
    const handle = await openHandle(this.#folder, name, create)
    this.#handles.set(name, handle)
    return handle
  }
}
