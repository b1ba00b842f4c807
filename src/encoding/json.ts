// JSON text in UTF-8. JSON.stringify alters silently what it cannot hold, so a value is checked first.

import { describeValue } from '../base/describe.ts'
import { kindOf } from '../base/kinds.ts'
import { MAX_VALUE_BYTES } from '../base/limits.ts'
import {
  checkDense,
  checkDepth,
  checkSize,
  propertyNames,
  readFailure,
  refuse,
  under,
  writeFailure,
} from './refusal.ts'
import { readUtf8, writeUtf8 } from './text.ts'
import type { Encoding } from './types.ts'

const REMEMBERED_BYTES = 4096

class JsonCheck {
  /** Large parts are measured once, so that a small graph that unfolds into a huge tree is refused quickly. */
  #measured?: Map<object, { bytes: number; depth: number }>

  /** A lower bound on the length of the text. */
  leastBytes(value: unknown, depth: number): number {
    if (typeof value === 'string') return value.length + 2
    if (value === null || typeof value === 'boolean') return 4
    if (Number.isFinite(value) && !Object.is(value, -0)) return 1
    const kind = typeof value === 'object' && kindOf(value)
    if (kind !== 'Object' && kind !== 'Array') refuse(describeValue(value))
    const container = value as Record<string, unknown> & unknown[]
    if (typeof container.toJSON === 'function') refuse('an object with a toJSON method')
    checkDepth(depth)
    const known = this.#measured?.get(container)
    return known && known.depth >= depth ? known.bytes : this.#measure(container, depth)
  }

  #measure(container: Record<string, unknown> & unknown[], depth: number): number {
    const names = Array.isArray(container) ? undefined : propertyNames(container)
    if (!names) checkDense(container)
    let bytes = 2
    for (let i = 0, count = (names ?? container).length; i < count; i++) {
      const step = names ? names[i] : i
      try {
        bytes += this.leastBytes(container[step], depth + 1) + (names ? names[i].length + 3 : 0)
      } catch (error) {
        throw under(step, error)
      }
      checkSize(bytes, MAX_VALUE_BYTES)
    }
    if (bytes > REMEMBERED_BYTES) this.#measured = (this.#measured ?? new Map()).set(container, { bytes, depth })
    return bytes
  }
}

export const json: Encoding = {
  name: 'json',
  write(value, out) {
    try {
      checkSize(new JsonCheck().leastBytes(value, 0), MAX_VALUE_BYTES)
      // Lone surrogates come out escaped, so the text is always well formed.
      const text = JSON.stringify(value)
      checkSize(text.length, MAX_VALUE_BYTES)
      writeUtf8(text, out)
    } catch (error) {
      throw writeFailure('json', error, "Pass only what JSON holds, or choose 'structured'")
    }
  },
  read(bytes, start, end) {
    try {
      return JSON.parse(readUtf8(bytes, start, end))
    } catch (error) {
      throw readFailure('json', error)
    }
  },
  readAscii(text, start, end) {
    try {
      return JSON.parse(text.slice(start, end))
    } catch (error) {
      throw readFailure('json', error)
    }
  },
}
