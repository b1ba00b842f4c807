import { Emitter } from '../../base/async/emitter.ts'
import { WaitGroup } from '../../base/async/serial.ts'
import type { KeyRange } from '../../base/bytes.ts'
import { asFailure } from '../../base/errors.ts'
import type { Events } from '../contract/event-types.ts'
import type { CommitListener } from '../contract/store.ts'
import { Watchers } from './watchers.ts'

/** The engine's events, and the failures that no call can be rejected with. `commit` lends a write's operations. */
export class EngineEvents extends Emitter<Events & { commit: Uint8Array }> {
  /** The work given to `runInBackground`, which a close waits for. */
  readonly backgroundTasks = new WaitGroup()
  readonly #watchers = new Watchers()
  #stopDelivering = (): void => {}

  constructor() {
    super((error, name) => (name === 'error' ? console.error(error) : this.report(error, `A ${name} listener`)))
  }

  /** While nobody watches, a commit does not reach the index at all. */
  watch(ranges: readonly KeyRange[], listener: CommitListener): () => void {
    const watchers = this.#watchers
    if (watchers.isEmpty) this.#stopDelivering = this.on('commit', (operations) => watchers.deliver(operations))
    const stop = watchers.add(ranges, listener)
    return () => {
      stop()
      if (watchers.isEmpty) this.#stopDelivering()
    }
  }

  report(error: unknown, doing: string): void {
    const coded = asFailure(error, doing)
    if (this.has('error')) this.emit('error', coded)
    else console.error(coded)
  }

  /** For work that nobody awaits. Its failure is reported. */
  runInBackground(doing: string, work: Promise<unknown>): void {
    this.backgroundTasks.track(work.catch((error) => this.report(error, doing)))
  }
}
