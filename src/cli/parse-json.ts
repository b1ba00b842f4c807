import { randomUUID } from 'node:crypto'
import { invalid } from '../api/checks.ts'
import { describeValue } from '../encoding/describe.ts'
import { isDouble, replaceLongNumbers } from '../interop/json-numbers.ts'

/** What becomes of a number that a double cannot hold. */
export type BigNumbers = 'bigint' | 'string' | 'round' | 'refuse'

/** JSON.parse shows a reviver no source text before Node 21, so such a number passes through as a marked string. */
const MARK = randomUUID()

const isInteger = (literal: string): boolean => /^-?\d+$/.test(literal)
const fits = (literal: string): boolean =>
  isInteger(literal) ? Number.isSafeInteger(Number(literal)) : isDouble(literal)

function convert(literal: string, bigNumbers: BigNumbers): unknown {
  if (bigNumbers === 'string') return literal
  if (bigNumbers === 'bigint' && isInteger(literal)) return BigInt(literal)
  const isInRange = Number.isFinite(Number(literal))
  if (bigNumbers === 'round' && isInRange) return Number(literal)
  const advice = `--big-numbers string keeps it as text${isInRange ? ', and --big-numbers round accepts that' : ''}`
  throw invalid(`The number ${describeValue(literal)} would be rounded to ${Number(literal)}. In load, ${advice}.`)
}

/** Like JSON.parse, but never rounds unasked. `onBig` hears of each number that a double cannot hold. */
export function parseJson(text: string, bigNumbers: BigNumbers, onBig?: () => void): unknown {
  const parsed = JSON.parse(text)
  const marked = replaceLongNumbers(text, (literal) => (fits(literal) ? literal : `"${MARK}${literal}"`))
  if (marked.length === text.length) return parsed
  return JSON.parse(marked, (_, value) => {
    if (typeof value !== 'string' || !value.startsWith(MARK)) return value
    onBig?.()
    return convert(value.slice(MARK.length), bigNumbers)
  })
}
