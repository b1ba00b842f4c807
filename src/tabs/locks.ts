/** Frees the lock, or leaves its queue. */
export type Release = () => Promise<unknown> | undefined

/** Queues for a Web Lock, or steals it. Where there are none, as on plain http, it is never granted. */
export function claimLock(name: string, onGrant: () => void, onLoss: (error: unknown) => void, steal = false): Release {
  const claim = new AbortController()
  const { signal } = claim
  const hold = (): unknown =>
    signal.aborted ||
    new Promise((release) => {
      signal.onabort = release
      onGrant()
    })
  const ended = navigator.locks
    ?.request(name, steal ? { steal } : { signal }, hold)
    .catch((error) => signal.aborted || onLoss(error))
  return () => {
    claim.abort()
    return ended
  }
}
