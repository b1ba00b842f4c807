import type { Runtime } from './runtime.ts'

const SLICE_MS = 3
const SHORT_SLICE_MS = 0.4
const OTHERS_MS = 50
/** Reading the clock costs as much as a small operation, so it is read once for this many. */
const WORK_PER_CHECK = 16

/** Keeps a loop of awaits, which never leaves the microtask queue, from starving timers, I/O and painting. */
export class Pacer {
  readonly #runtime: Runtime
  readonly #othersWait: () => boolean
  #work = 0
  #sliceEndsMs = 0
  #shortUntilMs = 0
  #turn: Promise<void> | undefined

  /** Slices are short while `othersWait`, since other work that needs many turns waits out a slice for each of them. */
  constructor(runtime: Runtime, othersWait = (): boolean => false) {
    this.#runtime = runtime
    this.#othersWait = othersWait
  }

  /** Work that needs many turns has come from elsewhere, and more is likely. */
  noteOthers(): void {
    this.#shortUntilMs = this.#runtime.elapsedMs() + OTHERS_MS
  }

  /** A promise to await once the slice is used up. */
  due(work = WORK_PER_CHECK): Promise<void> | undefined {
    this.#work += work
    if (this.#turn || this.#work < WORK_PER_CHECK) return this.#turn
    this.#work = 0
    if (this.#runtime.elapsedMs() < this.#sliceEndsMs) return undefined
    this.#turn = this.#runtime.nextTurn().then(() => {
      this.#turn = undefined
      const nowMs = this.#runtime.elapsedMs()
      this.#sliceEndsMs = nowMs + (nowMs < this.#shortUntilMs || this.#othersWait() ? SHORT_SLICE_MS : SLICE_MS)
    })
    return this.#turn
  }
}
