/** Takes a Web Lock, and gives the function that frees it. Gives undefined if `ifAvailable` found it taken. */
export function takeLock(name: string, options: LockOptions): Promise<(() => Promise<void>) | undefined> {
  return new Promise((resolve, reject) => {
    const held = navigator.locks.request(name, options, (lock) => {
      if (!lock) return resolve(undefined)
      return new Promise<void>((unlock) =>
        resolve(async () => {
          unlock()
          await held
        }),
      )
    })
    held.catch(reject)
  })
}
