/** Runs asynchronous calls one after another, in the order in which they were made. */
export class CallOrder {
  /** Resolves when every call so far has ended, well or not. Undefined while none is running. */
  pending: Promise<void> | undefined

  /** Starts `call` at once if it is the only one. */
  run<T>(call: () => Promise<T>): Promise<T> {
    const result = this.pending ? this.pending.then(call) : call()
    const leave = () => {
      if (this.pending === ended) this.pending = undefined
    }
    const ended = result.then(leave, leave)
    this.pending = ended
    return result
  }
}
