/** Runs asynchronous steps one after another, in call order. A failure reaches its own caller only. */
export class Serial {
  /** Resolves when every step so far has ended, well or not. Undefined while none is running. */
  pending: Promise<void> | undefined

  /** The step starts in a later microtask at the earliest. */
  run<T>(step: () => T | Promise<T>): Promise<T> {
    return this.#append((this.pending ?? Promise.resolve()).then(step))
  }

  /** If no other step is pending, this one starts during the call. */
  runAtOnce<T>(step: () => Promise<T>): Promise<T> {
    return this.pending ? this.run(step) : this.#append(step())
  }

  #append<T>(result: Promise<T>): Promise<T> {
    const leave = () => {
      if (this.pending === ended) this.pending = undefined
    }
    const ended = result.then(leave, leave)
    this.pending = ended
    return result
  }
}

/** Work that nobody awaits, but that must end before a close. */
export class WaitGroup {
  readonly #running = new Set<Promise<unknown>>()

  /** The caller still deals with a rejection. */
  track<T>(work: Promise<T>): Promise<T> {
    const forget = (): unknown => this.#running.delete(work)
    this.#running.add(work)
    work.then(forget, forget)
    return work
  }

  async ended(): Promise<void> {
    while (this.#running.size > 0) await Promise.allSettled(this.#running)
  }
}

/** Like Promise.all, but waits for the rest before it rejects, so that nothing runs on behind the failure. */
export async function allEnded<T>(work: readonly Promise<T>[]): Promise<T[]> {
  const race = Promise.all(work)
  await Promise.allSettled([race, ...work])
  return race
}

/** Waits for work whose failure is reported elsewhere, or loses nothing. The caller says which, in a comment. */
export async function ignoreFailure(work: unknown): Promise<void> {
  await Promise.allSettled([work])
}
