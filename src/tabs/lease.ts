// Nobody replaces an owner that answers. So an owner whose timers have kept running is still the owner, and can read
// without asking the storage. After a gap it has to look at the stored epoch first.
import { clearInterval, setInterval } from '../base/globals.ts'

const BEAT_MS = 500
/** Longer than a hidden tab's timers take, and well short of the silence after which an owner is replaced. */
const MAX_GAP_MS = 1500

export class Lease {
  readonly #check: () => Promise<boolean>
  #beatAtMs = 0
  #isDoubted = false
  #timer: ReturnType<typeof setInterval> | undefined
  #waiting: (() => void)[] = []

  /** `check` never rejects. Once it has given false, nothing that waits is run. */
  constructor(check: () => Promise<boolean>) {
    this.#check = check
    this.#renew()
  }

  get isChecking(): boolean {
    return this.#waiting.length > 0
  }

  /** By the wall clock, which unlike the steady one runs on while the machine sleeps. */
  get isValid(): boolean {
    return Math.abs(Date.now() - this.#beatAtMs) < MAX_GAP_MS
  }

  /** Runs steps in call order, and at once while the lease is valid. */
  whenValid(step: () => void): void {
    if (this.isValid) step()
    else if (this.#waiting.push(step) === 1) void this.#recheck()
  }

  lapse(): void {
    clearInterval(this.#timer)
    this.#beatAtMs = 0
    this.#isDoubted = true
  }

  async #recheck(): Promise<void> {
    // A doubt that comes during a check may be newer than what the check saw.
    for (this.lapse(); this.#isDoubted; ) {
      this.#isDoubted = false
      if (!(await this.#check())) return
    }
    this.#renew()
  }

  #renew(): void {
    this.#beatAtMs = Date.now()
    this.#timer = setInterval(() => {
      if (this.isValid) this.#beatAtMs = Date.now()
      else this.lapse()
    }, BEAT_MS)
    for (const step of this.#waiting.splice(0)) step()
  }
}
