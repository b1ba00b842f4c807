/**
 * States an invariant, which only a fault in Varve itself can break. The tests check every one. The release build
 * leaves out each call with its arguments, so an argument must have no side effect.
 */
export function assert(condition: unknown, invariant: string): asserts condition {
  if (!condition) throw new Error(`Varve has broken its invariant that ${invariant}.`)
}
