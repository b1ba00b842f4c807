// JSON Merge Patch (RFC 7396). Only own properties are read or set, so a patch cannot reach a prototype.
import { isPlainObject, setProperty } from '../encoding/kinds.ts'

const own = (object: Record<string, unknown>, name: string): unknown =>
  Object.hasOwn(object, name) ? object[name] : undefined

export function applyPatches(document: unknown, patches: unknown[]): unknown {
  // An object is copied when first patched and then changed in place: arguments stay intact, in linear time.
  const copies = new Set<unknown>()
  function apply(target: unknown, patch: unknown): unknown {
    if (!isPlainObject(patch)) return patch
    const result = !isPlainObject(target) ? {} : copies.has(target) ? target : { ...target }
    copies.add(result)
    for (const name of Object.keys(patch)) {
      if (patch[name] === null) delete result[name]
      else setProperty(result, name, apply(own(result, name), patch[name]))
    }
    return result
  }
  return patches.reduce(apply, document)
}

/**
 * One patch that does what the two do in turn, or undefined if there is none. No patch can say "replace this with an
 * object", nor "remove this and add it again", which moves a property to the end.
 */
export function composePatches(first: unknown, second: unknown): unknown {
  if (!isPlainObject(second)) return second
  if (!isPlainObject(first)) return undefined
  const composed = { ...first }
  for (const name of Object.keys(second)) {
    let patch = second[name]
    if (Object.hasOwn(first, name) && patch !== null) {
      patch = first[name] === null ? undefined : composePatches(first[name], patch)
      if (patch === undefined) return undefined
    }
    setProperty(composed, name, patch)
  }
  return composed
}
