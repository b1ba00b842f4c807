// Globals that test runners take away or fake. The linter sends the rest of the source here for them.

/** Jest's jsdom lacks much of the web platform, but runs in Node, which has it. */
export function fromNode<Module>(id: string, name: string): Module {
  // The demo compiles this file without Node's types.
  const { process } = globalThis as { process?: { getBuiltinModule?(id: string): unknown } }
  const module = process?.getBuiltinModule?.(id)
  if (!module) throw new ReferenceError(`Varve needs ${name}, which is missing here.`)
  return module as Module
}

export const TextEncoder = globalThis.TextEncoder ?? fromNode<typeof globalThis>('util', 'TextEncoder').TextEncoder
export const TextDecoder = globalThis.TextDecoder ?? fromNode<typeof globalThis>('util', 'TextDecoder').TextDecoder

export function readableStream<T>(
  source: UnderlyingDefaultSource<T>,
  strategy?: QueuingStrategy<T>,
): ReadableStream<T> {
  const Stream = globalThis.ReadableStream ?? fromNode<typeof globalThis>('stream/web', 'ReadableStream').ReadableStream
  return new Stream(source, strategy)
}

type TimerName = 'setTimeout' | 'clearTimeout' | 'setInterval' | 'clearInterval'
type Timer = ((...args: unknown[]) => unknown) & { clock?: Record<string, Timer> }

/**
 * A write must not wait for a test to advance its fake clock. The fakes of Jest, Vitest and Sinon all lead to their
 * clock, which keeps the function that each replaced.
 */
function unfaked<Name extends TimerName>(name: Name): (typeof globalThis)[Name] {
  const call: Timer = (...args) => {
    const timer = globalThis[name] as Timer
    return (timer.clock?.[`_${name}`] ?? timer)(...args)
  }
  return call as (typeof globalThis)[Name]
}

export const setTimeout = unfaked('setTimeout')
export const clearTimeout = unfaked('clearTimeout')
export const setInterval = unfaked('setInterval')
export const clearInterval = unfaked('clearInterval')

/** No test runner can fake a promise. */
export function queueMicrotask(callback: () => void): void {
  void Promise.resolve().then(callback)
}
