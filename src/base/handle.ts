// State containers wrap objects in proxies, and a proxy has none of its target's #private members.

const SELF = Symbol('varve.handle')

/** A function, because a container wraps the objects that it finds in a property too. */
type Wrapped<T> = T & { [SELF]?: () => T }
type Method = (this: object, ...args: unknown[]) => unknown

const forwardingPrototypes = new WeakSet<object>()

/**
 * Makes the methods and getters of an object that users get work when they are called on a proxy of it, or on a
 * container's copy. Call it in the constructor: once is enough for a class and all its subclasses.
 */
export function makeHandle<T extends object>(
  handle: Wrapped<T>,
  prototype: object = Object.getPrototypeOf(handle),
): void {
  handle[SELF] = () => handle
  if (!forwardingPrototypes.has(prototype)) forwardCalls(prototype)
}

/** Freezes a constant that is known by its identity. A proxy of it can be unwrapped, but `{ ...constant }` cannot. */
export function freezeAsHandle<T extends object>(constant: T): Readonly<T> {
  return Object.freeze(Object.defineProperty(constant, SELF, { value: () => constant }))
}

/** What Vue, Valtio and MobX, in this order, take as a sign to leave a value alone. */
const NOT_REACTIVE = {
  __v_skip: { value: true },
  [Symbol.iterator]: { value: undefined, writable: true },
  isMobxAction: { value: true },
}

/** For what cannot be a handle, since its class is not Varve's: a stream, a generator, a function. */
export function markNotReactive<T extends object>(value: T): T {
  return Object.defineProperties(value, NOT_REACTIVE)
}

/** The handle behind a proxy, for one that comes back as an argument. Any other value is returned as it is. */
export function unwrapHandle<T>(value: T): T {
  return (value as Wrapped<T> | undefined)?.[SELF]?.() ?? value
}

/** Overrides inherited members too, and leaves the base classes alone, which may be another package's. */
function forwardCalls(prototype: object): void {
  forwardingPrototypes.add(prototype)
  const seen = new Set<PropertyKey>(['constructor'])
  for (let owner = prototype; Object.getPrototypeOf(owner); owner = Object.getPrototypeOf(owner)) {
    for (const name of Reflect.ownKeys(owner)) {
      if (seen.has(name)) continue
      seen.add(name)
      const member = Object.getOwnPropertyDescriptor(owner, name) as PropertyDescriptor
      if (member.get) member.get = forwarding(member.get)
      else if (typeof member.value === 'function') member.value = forwarding(member.value)
      else continue
      Object.defineProperty(prototype, name, member)
    }
  }
}

function forwarding(method: Method): Method {
  function forward(this: object, ...args: unknown[]): unknown {
    return method.apply(unwrapHandle(this), args)
  }
  // Libraries tell a method's style by its length.
  return Object.defineProperties(forward, { name: { value: method.name }, length: { value: method.length } })
}
