// The one place where an open database deletes files from storage (`volume.remove`).
// Versions, jobs, logs and backups each hold a reference to the
// files that they need, and a file that nobody needs any more is obsolete.
import { assert } from '../base/assert.ts'
import { WaitGroup } from '../base/async/serial.ts'
import type { Volume } from '../storage/storage.ts'

export class FileRefs {
  readonly #volume: Volume
  readonly #onObsolete: (name: string) => void
  readonly #onError: (error: unknown) => void
  readonly #counts = new Map<string, number>()
  readonly #deletions = new WaitGroup()
  readonly #failedDeletions: string[] = []
  #closed = false

  constructor(volume: Volume, onObsolete: (name: string) => void, onError: (error: unknown) => void) {
    this.#volume = volume
    this.#onObsolete = onObsolete
    this.#onError = onError
  }

  ref(names: readonly string[]): void {
    for (const name of names) this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1)
  }

  /** Drops one reference to each file, and deletes those that have none left. */
  unrefAndDeleteObsolete(names: readonly string[]): void {
    if (this.#closed) return
    for (const name of names) {
      const count = this.#counts.get(name)
      assert(count, 'a file is released only by one who holds it')
      if (count > 1) this.#counts.set(name, count - 1)
      else this.#delete(name)
    }
  }

  /** Tries the failed deletions once more, unless the volume may be closed, and resolves when none is under way. */
  deletionsEnded(): Promise<void> {
    if (!this.#closed) for (const name of this.#failedDeletions.splice(0)) this.#delete(name)
    return this.#deletions.ended()
  }

  /** Deletes the files that only readers still held. */
  async closeAndDeleteObsolete(live: ReadonlySet<string>): Promise<void> {
    this.#closed = true
    for (const name of [...this.#counts.keys(), ...this.#failedDeletions]) if (!live.has(name)) this.#delete(name)
    await this.deletionsEnded()
  }

  #delete(name: string): void {
    this.#counts.delete(name)
    // Cursors that outlive a close may still point into the memory that this would free.
    if (!this.#closed) this.#onObsolete(name)
    // A file that stays is an orphan, which the next open deletes.
    const deletion = this.#volume.remove(name).catch((error) => {
      this.#failedDeletions.push(name)
      this.#onError(error)
    })
    this.#deletions.track(deletion)
  }
}
