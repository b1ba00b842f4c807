// A constructor for each list of names, which the engine compiles to plain stores into one layout. That is several
// times faster than a loop over the names. Only the Node build has this file: a page's policy may forbid `Function`.
//
// The code is made of numbers alone. The names come in as arguments, so no stored text is ever run.
import type { RecordConstructor } from './name-lists.ts'

let isForbidden = false
/** Makes each source unique. The engine shares what it has learnt between functions with the same source. */
let serial = 0

/** The names must be assignable. Undefined where code generation is forbidden. */
export function generateReader(names: string[]): RecordConstructor | undefined {
  if (isForbidden) return undefined
  const parameters = names.map((_, i) => `name${i}`)
  const stores = parameters.map((parameter) => `this[${parameter}] = source.value(depth)`)
  const code = `'use strict'; return function (source, depth) { ${stores.join('; ')} } // ${serial++}`
  try {
    const construct = new Function(...parameters, code)(...names)
    construct.prototype = Object.prototype
    return construct
  } catch (error) {
    // A hardened realm throws a TypeError in place of the EvalError. A full stack says nothing about the next try.
    isForbidden = !(error instanceof RangeError)
    return undefined
  }
}
