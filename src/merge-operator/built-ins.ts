// Each checks the stored operands again as it merges: they may have come by import, without passing checkOperand.
import { concatBytes } from '../base/bytes.ts'
import { describeValue } from '../base/describe.ts'
import { failure } from '../base/errors.ts'
import { freezeAsHandle } from '../base/handle.ts'
import { isBytes } from '../base/kinds.ts'
import { distinct } from './distinct.ts'
import { applyPatches, composePatches } from './merge-patch.ts'
import type { MergeOperator } from './types.ts'

type Appendable = string | Uint8Array | unknown[]

function refuse(name: string, takes: string, found: unknown): never {
  throw failure('INVALID_ARGUMENT', `varve.${name} takes ${takes}, not ${describeValue(found)}.`)
}

/** An operator whose value and operands are alike. `join` merges them, or gives undefined where it cannot. */
function joining<V>(
  name: string,
  takes: string,
  accepts: (part: unknown) => boolean,
  join: (parts: V[]) => V | undefined,
  whyNot = '',
): MergeOperator<unknown, V> {
  function checkOperand(part: unknown): void {
    if (!accepts(part)) refuse(name, takes, part)
  }
  return freezeAsHandle<MergeOperator<unknown, V>>({
    name: `varve.${name}`,
    checkOperand,
    fullMerge(_key, existing, operands) {
      const parts = existing === undefined ? operands : [existing, ...operands]
      parts.forEach(checkOperand)
      const joined = join(parts)
      if (joined === undefined) throw new RangeError(whyNot)
      return joined
    },
    partialMerge: (_key, left, right) => (accepts(left) && accepts(right) ? join([left, right]) : undefined),
  })
}

function exactSum(parts: number[]): number | undefined {
  let sum = 0
  for (const part of parts) {
    sum += part
    if (Number.isSafeInteger(sum)) continue
    // Later parts may bring it back into range, and only big integers can tell.
    sum = Number(parts.reduce((total, each) => total + BigInt(each), 0n))
    return Number.isSafeInteger(sum) ? sum : undefined
  }
  return sum
}

/** Faster than `flat`, and safe for more arrays than a call takes arguments. */
function concatArrays(parts: unknown[][]): unknown[] {
  const items: unknown[] = []
  for (const part of parts) for (const item of part) items.push(item)
  return items
}

function concat(parts: Appendable[]): Appendable | undefined {
  if (parts.every(isString)) return parts.join('')
  if (parts.every(isBytes)) return concatBytes(parts)
  return parts.every(Array.isArray) ? concatArrays(parts) : undefined
}

const isString = (part: unknown): part is string => typeof part === 'string'
const isNumber = (part: unknown): boolean => typeof part === 'number' && !Number.isNaN(part)

/** Adds safe integers, from 0. A sum beyond them fails; it is never rounded. */
export const counter: MergeOperator<unknown, number> = joining(
  'counter',
  'safe integers',
  Number.isSafeInteger,
  exactSum,
  'the sum is beyond the safe integers',
)

/** Keeps the lowest number. */
export const min: MergeOperator<unknown, number> = joining<number>('min', 'numbers', isNumber, (parts) =>
  parts.reduce((lowest, part) => Math.min(lowest, part)),
)

/** Keeps the highest number. */
export const max: MergeOperator<unknown, number> = joining<number>('max', 'numbers', isNumber, (parts) =>
  parts.reduce((highest, part) => Math.max(highest, part)),
)

/** Joins strings, bytes or arrays. A key's value and its operands must be of one kind. */
export const append: MergeOperator<unknown, Appendable> = joining(
  'append',
  'strings, bytes or arrays',
  (part) => isString(part) || isBytes(part) || Array.isArray(part),
  concat,
  'strings, bytes and arrays cannot be appended to one another',
)

/** Treats arrays as sets, in order of first appearance. Members are compared by content. */
export const union: MergeOperator<unknown, unknown[]> = joining<unknown[]>('union', 'arrays', Array.isArray, (parts) =>
  distinct(concatArrays(parts)),
)

/** RFC 7396: an object patches an object, null removes a property, and anything else replaces. */
export const jsonMergePatch: MergeOperator<unknown, unknown> = freezeAsHandle<MergeOperator>({
  name: 'varve.jsonMergePatch',
  checkOperand(patch) {
    if (patch === undefined) refuse('jsonMergePatch', 'a patch', patch)
  },
  fullMerge: (_key, existing, patches) => applyPatches(existing, patches),
  partialMerge: (_key, left, right) => composePatches([left, right]),
})

const BUILT_INS: MergeOperator[] = [counter, min, max, append, union, jsonMergePatch]

/** A built-in's partial merge of many operands at once. It throws or gives undefined where there is none. */
export function joinOperands(builtIn: MergeOperator, operands: unknown[]): unknown {
  return builtIn === jsonMergePatch ? composePatches(operands) : builtIn.fullMerge(undefined, undefined, operands)
}

export function builtInOperator(name: string): MergeOperator | undefined {
  return BUILT_INS.find((operator) => operator.name === name)
}
