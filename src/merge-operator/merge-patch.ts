// JSON Merge Patch (RFC 7396). Only own properties are read or set, so a patch cannot reach a prototype.
import { isPlainObject, setProperty } from '../base/kinds.ts'

const own = (object: Record<string, unknown>, name: string): unknown =>
  Object.hasOwn(object, name) ? object[name] : undefined

/** Copies an object when it is first changed, and not again: arguments stay intact, and a full merge stays linear. */
function writable(object: Record<string, unknown>, copies: Set<unknown>): Record<string, unknown> {
  if (copies.has(object)) return object
  const copy = { ...object }
  copies.add(copy)
  return copy
}

export function applyPatches(document: unknown, patches: unknown[]): unknown {
  const copies = new Set<unknown>()
  function apply(target: unknown, patch: unknown): unknown {
    if (!isPlainObject(patch)) return patch
    const result = writable(isPlainObject(target) ? target : {}, copies)
    for (const name of Object.keys(patch)) {
      if (patch[name] === null) delete result[name]
      else setProperty(result, name, apply(own(result, name), patch[name]))
    }
    return result
  }
  return patches.reduce(apply, document)
}

/**
 * One patch that does what these do in turn, or undefined if there is none. No patch can say "replace this with an
 * object", nor "remove this and add it again", which moves a property to the end.
 */
export function composePatches(patches: unknown[]): unknown {
  const copies = new Set<unknown>()
  function compose(first: unknown, second: unknown): unknown {
    if (!isPlainObject(second)) return second
    if (!isPlainObject(first)) return undefined
    const composed = writable(first, copies)
    for (const name of Object.keys(second)) {
      let patch = second[name]
      if (Object.hasOwn(composed, name) && patch !== null) {
        patch = composed[name] === null ? undefined : compose(composed[name], patch)
        if (patch === undefined) return undefined
      }
      setProperty(composed, name, patch)
    }
    return composed
  }
  return patches.reduce(compose)
}
