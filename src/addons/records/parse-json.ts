import { describeValue } from '../../base/describe.ts'
import { isDouble, isInteger, isNearlyDouble, isUsualDouble, replaceLongNumbers } from './json-numbers.ts'
import { BadInput, type BigNumbers } from './types.ts'

/** JSON.parse shows a reviver no source text before Node 21, so such a number passes through as a marked string. */
const MARK = crypto.getRandomValues(new Uint32Array(4)).join('-')

export interface JsonSettings {
  bigNumbers: BigNumbers
  /** Hears of each number that a double cannot hold, and whether it was rounded in its seventeenth digit unasked. */
  onBig?(isNearlyDouble: boolean, line: number): void
}

function fits(literal: string, bigNumbers: BigNumbers): boolean {
  if (isInteger(literal)) return Number.isSafeInteger(Number(literal))
  // Whoever asks for text gets it for every unusual spelling, as in the first release.
  return bigNumbers === 'string' ? isUsualDouble(literal) : isDouble(literal)
}

function convert(literal: string, { bigNumbers, onBig }: JsonSettings, line: number): unknown {
  const number = Number(literal)
  const isNear = bigNumbers === 'bigint' && isNearlyDouble(literal)
  onBig?.(isNear, line)
  if (bigNumbers === 'string') return literal
  if (bigNumbers === 'bigint' && isInteger(literal)) return BigInt(literal)
  const choices = Number.isFinite(number) ? ['string', 'round'] : ['string']
  if (isNear || choices.includes(bigNumbers)) return number
  throw new BadInput(`The number ${describeValue(literal)} would be rounded to ${number}.`, line, 'bigNumbers', choices)
}

function malformed(text: string, { message }: SyntaxError, firstLine: number): BadInput {
  // V8 gives either a position, or an excerpt that starts ten characters before it.
  const excerpt = /, \.\.\."(.*)"(\.\.\.)? is not valid JSON$/s.exec(message)?.[1]
  const position = excerpt ? text.indexOf(excerpt) + 10 : Number(/at position (\d+)/.exec(message)?.[1] ?? 0)
  const cause = message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, '')
  return new BadInput(
    `This is not valid JSON: ${cause}.`,
    firstLine + text.slice(0, position).split(/\r\n?|\n/).length - 1,
  )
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

function parseOrMend(text: string, line: number): [valid: string, parsed: unknown] {
  try {
    return [text, JSON.parse(text)]
  } catch {
    const mended = mend(text)
    try {
      return [mended, JSON.parse(mended)]
    } catch (error) {
      throw error instanceof SyntaxError ? malformed(mended, error, line) : error
    }
  }
}

/** Like JSON.parse, but never rounds a number in silence. `line` is where the text starts. */
export function parseJson(text: string, settings: JsonSettings, line = 1): unknown {
  const [valid, parsed] = parseOrMend(text, line)
  const marked = replaceLongNumbers(valid, (literal) =>
    fits(literal, settings.bigNumbers) ? literal : `"${MARK}${literal}"`,
  )
  if (marked.length === text.length) return parsed
  return JSON.parse(marked, (_, value) => {
    if (typeof value !== 'string' || !value.startsWith(MARK)) return value
    const literal = value.slice(MARK.length)
    return /\d/.test(literal) ? convert(literal, settings, line) : Number(literal)
  })
}
