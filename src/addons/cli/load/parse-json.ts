import { randomUUID } from 'node:crypto'
import { invalid } from '../../../base/checks.ts'
import { describeValue } from '../../../base/describe.ts'
import { isDouble, replaceLongNumbers } from '../../interop/json-numbers.ts'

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

/** `linesDown` counts from the first line of the text. */
export class MalformedJson extends Error {
  readonly linesDown: number

  constructor(text: string, { message }: SyntaxError) {
    super(`This is not valid JSON: ${message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, '')}.`)
    // V8 gives either a position, or an excerpt that starts ten characters before it.
    const excerpt = /, \.\.\."(.*)"(\.\.\.)? is not valid JSON$/s.exec(message)?.[1]
    const position = excerpt ? text.indexOf(excerpt) + 10 : Number(/at position (\d+)/.exec(message)?.[1] ?? 0)
    this.linesDown = text.slice(0, position).split(/\r\n?|\n/).length - 1
  }
}

/** Makes JSON of two things that have only one meaning: a trailing comma, and Python's NaN and Infinity. */
function mend(text: string): string {
  let inString = false
  return text.replace(/\\.|"|,(?=\s*[}\]])(?<![[{]\s*,)|(NaN|-?Infinity)(?!\s*:)/g, (token, special) => {
    if (token === '"') inString = !inString
    if (inString) return token
    return special ? `"${MARK}${special}"` : token.replace(/^,/, ' ')
  })
}

function parseOrMend(text: string): [valid: string, parsed: unknown] {
  try {
    return [text, JSON.parse(text)]
  } catch {
    const mended = mend(text)
    try {
      return [mended, JSON.parse(mended)]
    } catch (error) {
      throw error instanceof SyntaxError ? new MalformedJson(mended, error) : error
    }
  }
}

/** Like JSON.parse, but never rounds unasked. `onBig` hears of each number that a double cannot hold. */
export function parseJson(text: string, bigNumbers: BigNumbers, onBig?: () => void): unknown {
  const [valid, parsed] = parseOrMend(text)
  const marked = replaceLongNumbers(valid, (literal) => (fits(literal) ? literal : `"${MARK}${literal}"`))
  if (marked.length === text.length) return parsed
  return JSON.parse(marked, (_, value) => {
    if (typeof value !== 'string' || !value.startsWith(MARK)) return value
    const literal = value.slice(MARK.length)
    if (!/\d/.test(literal)) return Number(literal)
    onBig?.()
    return convert(literal, bigNumbers)
  })
}
