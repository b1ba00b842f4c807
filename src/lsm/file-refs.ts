import { WaitGroup } from '../base/async/serial.ts'
import type { Volume } from '../storage/storage.ts'

/** Counts the holders of each file, and removes a file when the last one lets go. */
export class FileRefs {
  readonly #volume: Volume
  readonly #onUnheld: (name: string) => void
  readonly #onError: (error: unknown) => void
  readonly #holders = new Map<string, number>()
  readonly #removals = new WaitGroup()
  /** Their removal has failed. */
  readonly #leftOver: string[] = []
  #closed = false

  constructor(volume: Volume, onUnheld: (name: string) => void, onError: (error: unknown) => void) {
    this.#volume = volume
    this.#onUnheld = onUnheld
    this.#onError = onError
  }

  hold(names: readonly string[]): void {
    for (const name of names) this.#holders.set(name, (this.#holders.get(name) ?? 0) + 1)
  }

  release(names: readonly string[]): void {
    if (this.#closed) return
    for (const name of names) {
      const holders = (this.#holders.get(name) ?? 0) - 1
      if (holders > 0) this.#holders.set(name, holders)
      else this.#remove(name)
    }
  }

  /** Resolves once every file that was let go is gone, or has failed to go once more. */
  removed(): Promise<void> {
    for (const name of this.#leftOver.splice(0)) this.#remove(name)
    return this.#removals.ended()
  }

  /** Removes what only readers still held. */
  async close(live: ReadonlySet<string>): Promise<void> {
    this.#closed = true
    for (const name of this.#holders.keys()) if (!live.has(name)) this.#remove(name)
    await this.removed()
  }

  #remove(name: string): void {
    this.#holders.delete(name)
    // Cursors that outlive a close may still point into what this would free.
    if (!this.#closed) this.#onUnheld(name)
    // A file that stays is an orphan, which the next open removes.
    const removal = this.#volume.remove(name).catch((error) => {
      this.#leftOver.push(name)
      this.#onError(error)
    })
    this.#removals.track(removal)
  }
}
