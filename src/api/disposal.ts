// Ways for a resource to be freed without a call to `close`.

interface Closable {
  close(): unknown
}

const registries = new WeakMap<object, FinalizationRegistry<Closable>>()

/**
 * Closes what a cursor or a snapshot held, once its user has dropped it. Each store has its own registry: a shared
 * one would keep a closed store alive for ever, where one of its listeners can reach an unclosed cursor.
 */
export function abandonedIn(store: object): FinalizationRegistry<Closable> {
  const registry = registries.get(store) ?? new FinalizationRegistry(closeHeld)
  registries.set(store, registry)
  return registry
}

function closeHeld(held: Closable): void {
  held.close()
}

/**
 * Makes `await using`, and `using` for a 'dispose', close the instances of this object's class. The symbol is looked
 * up for each new instance because a polyfill may arrive after this module. Compilers fall back on the registered one.
 */
export function closeOnDispose(instance: Closable, name: 'dispose' | 'asyncDispose' = 'asyncDispose'): void {
  const symbol: symbol = Symbol[name] ?? Symbol.for(`Symbol.${name}`)
  if (symbol in instance) return
  Object.getPrototypeOf(instance)[symbol] = function (this: Closable) {
    return this.close()
  }
}
