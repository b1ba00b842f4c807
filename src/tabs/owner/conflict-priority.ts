// The owner's own transactions need no round trip, so they would win every conflict. An opener that loses is
// therefore given a turn: the others' writes wait until it has tried again, or has taken too long.
import { CallOrder } from '../../base/async/call-order.ts'
import { isFailure } from '../../base/errors.ts'

const TURN_MS = 100

export class ConflictPriority {
  readonly #order = new CallOrder()
  #turn: { holder: object; end(): void } | undefined

  /** A CONFLICT is held back until the writer's turn has begun and `drain` has seen the earlier writes through. */
  async write(router: object, isGuarded: boolean, commit: () => Promise<void>, drain: () => unknown): Promise<void> {
    const turn = this.#turn?.holder === router ? this.#turn : undefined
    if (turn && isGuarded) turn.end()
    try {
      await (turn || !this.#order.pending
        ? commit()
        : new Promise((resolve) => this.#order.run(async () => resolve(commit()))))
    } catch (error) {
      if (isFailure(error, 'CONFLICT')) await this.#take(router).then(drain)
      throw error
    }
  }

  #take(holder: object): Promise<void> {
    return new Promise((begin) => {
      const hold = (over: () => void): void => {
        const end = (): void => {
          clearTimeout(timer)
          this.#turn = undefined
          over()
        }
        const timer = setTimeout(end, TURN_MS)
        this.#turn = { holder, end }
        begin()
      }
      this.#order.run(() => new Promise<void>(hold))
    })
  }
}
