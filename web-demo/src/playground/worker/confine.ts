// The worker shares the page's origin, and so the visitor's other data. This gives the code names of its own, so that
// no name that it opens or deletes can be one of the page's.

/** What has no names to change, or would start code that is not confined. Varve then compacts on this thread. */
const WITHHELD = ['caches', 'Worker', 'postMessage']

function prefixNames<Target>(target: Target, method: keyof Target, prefix: string): void {
  const original = target[method] as (...args: unknown[]) => unknown
  Object.defineProperty(target, method, {
    value(this: unknown, name: string, ...rest: unknown[]) {
      return original.call(this, prefix + name, ...rest)
    },
  })
}

export function confine(prefix: string): void {
  prefixNames(IDBFactory.prototype, 'open', prefix)
  prefixNames(IDBFactory.prototype, 'deleteDatabase', prefix)
  prefixNames(LockManager.prototype, 'request', prefix)

  const listDatabases = indexedDB.databases.bind(indexedDB)
  IDBFactory.prototype.databases = async () =>
    (await listDatabases()).flatMap(({ name, version }) =>
      name?.startsWith(prefix) ? { name: name.slice(prefix.length), version } : [],
    )

  globalThis.BroadcastChannel = class extends BroadcastChannel {
    constructor(name: string) {
      super(prefix + name)
    }
  }

  for (const name of WITHHELD) Object.defineProperty(globalThis, name, { value: undefined })
}
