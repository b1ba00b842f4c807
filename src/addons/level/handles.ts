// abstract-level makes sublevels, chained batches and some iterators itself, and they have #private members too.
import { makeHandle, markNotReactive } from '../../base/handle.ts'

type Maker = (this: object, ...args: unknown[]) => object

interface Opening {
  status: string
  open(options: { passive: boolean }): Promise<void>
}

const MAKERS = ['sublevel', 'batch', 'iterator', 'keys', 'values', 'snapshot']

const adoptedPrototypes = new WeakMap<object, object>()

/** Makes a handle of `made`, and of whatever it hands out, by changing `prototype`. */
export function makeLevelHandle(made: object, prototype: object): void {
  if (!Object.hasOwn(prototype, '__v_skip')) {
    // Containers would also wrap its public fields, such as `hooks`, and Valtio would do so in the object itself.
    markNotReactive(prototype)
    for (const name of MAKERS.filter((name) => name in prototype)) adoptResults(prototype, name)
  }
  makeHandle(made, prototype)
  if ('open' in made && 'clock' in globalThis.queueMicrotask) void openDespiteFakes(made as Opening)
}

function adoptResults(prototype: object, name: string): void {
  const make: Maker = Reflect.get(prototype, name)
  const value: Maker = function (...args) {
    const made = make.apply(this, args)
    // A batch of an array gives a promise.
    if (!('then' in made || '__v_skip' in made)) adopt(made)
    return made
  }
  Object.defineProperty(prototype, name, { value, writable: true, configurable: true })
}

/** A prototype in between leaves abstract-level's own as they are, for its other databases. */
function adopt(made: object): void {
  const base = Object.getPrototypeOf(made)
  const prototype = adoptedPrototypes.get(base) ?? Object.create(base)
  adoptedPrototypes.set(base, prototype)
  makeLevelHandle(Object.setPrototypeOf(made, prototype), prototype)
}

/** abstract-level opens itself through `queueMicrotask`, which Jest's fake timers hold back. */
async function openDespiteFakes(level: Opening): Promise<void> {
  await undefined
  // As with abstract-level's own open, the calls that wait for it report its failure.
  if (level.status === 'opening') await level.open({ passive: false }).catch(() => {})
}
