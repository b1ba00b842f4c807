// One opener at a time upgrades the database. The others' writes wait meanwhile, so that they cannot make it run again
// and again. Once it has committed, those of an older version are refused.
import { Serial } from '../../base/async/serial.ts'
import { setWebTimer } from '../../base/async/timer.ts'
import { outdatedVersion } from '../../engine/contract/catalog.ts'
import type { Engine } from '../../engine/engine.ts'

interface Opener {
  readonly version: number
}

export class Upgrades {
  readonly #engine: Engine
  readonly #turns = new Serial()
  #pause: { upgrader: Opener; ended: Promise<void> } | undefined

  constructor(engine: Engine) {
    this.#engine = engine
  }

  /** Gives the function that frees the lock. */
  lock(upgrader: Opener, pauseMs: number): Promise<() => void> {
    return new Promise((grant) => {
      const hold = (free: () => void): void => {
        let wake = (): void => {}
        this.#pause = { upgrader, ended: new Promise((resolve) => (wake = resolve)) }
        const resume = (): void => {
          this.#pause = undefined
          wake()
        }
        const cancel = pauseMs === Infinity ? undefined : setWebTimer(resume, pauseMs)
        grant(() => {
          cancel?.()
          resume()
          free()
        })
      }
      void this.#turns.run(() => new Promise<void>(hold))
    })
  }

  /** What a write must wait for before its version can be judged, if anything. */
  delayOf(opener: Opener): Promise<void> | undefined {
    return this.#pause && this.#pause.upgrader !== opener ? this.#pause.ended : this.#engine.catalogChange
  }

  /** Whether the opener may write at once. */
  admits(opener: Opener): boolean {
    return !this.delayOf(opener) && opener.version >= this.#engine.version
  }

  checkVersion({ version }: Opener): void {
    if (version < this.#engine.version) throw outdatedVersion(this.#engine.version, version)
  }
}
