// Ways for a resource to be freed without a call to `close`.

interface Closable {
  close(): unknown
}

/** Closes what a cursor or a snapshot held, once its user has dropped it. */
export const abandoned = new FinalizationRegistry<{ close(): void }>((held) => held.close())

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
