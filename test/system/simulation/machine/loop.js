const MAX_EVENTS = 2_000_000

/** One process's event loop in virtual time, and the engine's Runtime. */
export class Loop {
  isStopped = false
  #nowMs = 0
  #events = []

  elapsedMs() {
    // Work takes time, so time slices end.
    this.#nowMs += 0.25
    return this.#nowMs
  }

  nextTurn() {
    return this.sleep(0)
  }

  sleep(delayMs) {
    return new Promise((resolve) => this.setTimer(resolve, delayMs, true))
  }

  setTimer(callback, delayMs, keepAlive = false) {
    const event = { callback, dueMs: this.#nowMs + delayMs, keepAlive }
    this.#events.splice(this.#events.findLastIndex((other) => other.dueMs <= event.dueMs) + 1, 0, event)
    return () => {
      if (this.#events.includes(event)) this.#events.splice(this.#events.indexOf(event), 1)
    }
  }

  /** Runs events, each with all the microtasks that it causes, until `main` ends or the loop is stopped. */
  run(main) {
    return new Promise((resolve, reject) => {
      let hasEnded = false
      let count = 0
      const end = () => {
        hasEnded = true
      }
      main.then(end, reject).then(end)
      const step = () => {
        if (hasEnded || this.isStopped) return resolve()
        if (++count > MAX_EVENTS) return reject(new Error('The work never ends.'))
        if (!this.#events.some((event) => event.keepAlive)) return reject(new Error('A call waits for nothing.'))
        const { callback, dueMs } = this.#events.shift()
        this.#nowMs = Math.max(this.#nowMs, dueMs)
        setImmediate(step)
        callback()
      }
      setImmediate(step)
    })
  }
}
