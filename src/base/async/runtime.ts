/** One end of a message channel to or from a worker. */
export interface WorkerPort {
  post(message: unknown, transfer?: ArrayBuffer[]): void
  onMessage(listener: (message: unknown) => void): void
}

export interface WorkerHandle extends WorkerPort {
  /** The worker could not start, or has died. */
  onFailure(listener: (cause: unknown) => void): void
  /** Only a busy worker keeps the process alive. */
  setBusy(busy: boolean): void
  terminate(): void
}

/** Time and threads, passed in so that a simulation can replay a history exactly. */
export interface Runtime {
  /** A steady clock, for time slices. Expiry uses the `now` option instead. */
  elapsedMs(): number
  /** Resolves after the event loop has run timers and I/O once. */
  nextTurn(): Promise<void>
  /**
   * Returns a function that cancels. Only a timer that `isAwaited` keeps a process alive, and is on
   * time in a hidden tab.
   */
  setTimer(callback: () => void, delayMs: number, isAwaited?: boolean): () => void
  /** Starts a worker that runs `source`, a classic script. Absent, or throws, where there are no workers. */
  startWorker?(source: string): WorkerHandle
}
