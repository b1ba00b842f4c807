// The owner's own transactions need no round trip, so they would win every conflict. An opener that loses is
// therefore given priority: the others' writes wait until it has tried again, or has taken too long.
import { TimedLock } from '../../base/async/timed-lock.ts'
import { setWebTimer } from '../../base/async/timer.ts'
import { isFailure } from '../../base/errors.ts'

const PRIORITY_MS = 100

export class ConflictPriority {
  readonly #lock = new TimedLock({ setTimer: setWebTimer })

  /** A CONFLICT is held back until the session has priority and `drain` has seen the earlier writes through. */
  async write(session: object, isChecked: boolean, commit: () => Promise<void>, drain: () => unknown): Promise<void> {
    const lock = this.#lock
    const mayPass = lock.holder === session || !lock.queue.pending
    if (isChecked) lock.release(session)
    try {
      await (mayPass ? commit() : new Promise((resolve) => lock.queue.run(() => resolve(commit()))))
    } catch (error) {
      if (isFailure(error, 'CONFLICT')) await lock.acquire(session, PRIORITY_MS).then(drain)
      throw error
    }
  }
}
