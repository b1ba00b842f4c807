/** Gives a function that runs each piece of work after the one before it, however that one ended. */
export function inTurn(): <T>(work: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve()
  return (work) => {
    const result = last.then(work)
    last = Promise.allSettled([result])
    return result
  }
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms))
}

/** Gives a function that asks for `work`. Requests that come while it runs, or `restMs` after, share one more run. */
export function coalesced(work: () => Promise<void>, restMs: number): () => void {
  const queue = inTurn()
  let isWaiting = false
  return () => {
    if (isWaiting) return
    isWaiting = true
    void queue(async () => {
      isWaiting = false
      await work()
      await sleep(restMs)
    })
  }
}
