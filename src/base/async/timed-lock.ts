import type { Runtime } from './runtime.ts'
import { Serial } from './serial.ts'

/** A first-come, first-served lock that frees itself after a time, since its holder may be awaiting one who waits. */
export class TimedLock {
  /** Resolves when the present holder, if there is one, has let go. */
  released: Promise<void> | undefined
  holder: object | undefined
  /** Holders and waiters, in order. */
  readonly queue = new Serial()
  readonly #runtime: Pick<Runtime, 'setTimer'>
  #release = (): void => {}

  constructor(runtime: Pick<Runtime, 'setTimer'>) {
    this.#runtime = runtime
  }

  acquire(holder: object, limitMs: number): Promise<void> {
    return new Promise((granted) => {
      const hold = (released: () => void): void => {
        const cancel = this.#runtime.setTimer(() => this.release(holder), limitMs, true)
        this.holder = holder
        this.#release = () => {
          cancel()
          released()
        }
        granted()
      }
      this.queue.runAtOnce(() => (this.released = new Promise(hold)))
    })
  }

  /** Does nothing if the holder's time has run out. */
  release(holder: object): void {
    if (this.holder !== holder) return
    this.holder = undefined
    this.#release()
  }
}
