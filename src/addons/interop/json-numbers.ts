// JSON.parse rounds every number to a double and does not say so. These find the numbers that it would change.

/** A double keeps any 15 digits, unless the exponent is extreme. */
const MAY_ROUND = /[\d.]{16}|\d[eE][+-]?\d{3}/
const ESCAPE_QUOTE_OR_NUMBER = /\\.|"|-?\d[\d.eE+-]*/g
const DOUBLE_DIGITS = 17

/** The significant digits and the power of ten, which are equal for all spellings of one number. */
function decimalOf(literal: string): string {
  const [mantissa, exponent = '0'] = literal.replace(/^-/, '').split(/e/i)
  const [whole, fraction = ''] = mantissa.split('.')
  const digits = whole + fraction
  const first = digits.search(/[1-9]/)
  if (first < 0) return '0'
  let end = digits.length
  while (digits[end - 1] === '0') end--
  return `${digits.slice(first, end)}e${Number(exponent) + whole.length - first}`
}

/** Whether it is how some program prints a double: in the fewest digits, or in C's seventeen (0.10000000000000001). */
export function isDouble(literal: string): boolean {
  const number = Number(literal)
  if (!Number.isFinite(number)) return false
  const written = decimalOf(literal)
  if (written === decimalOf(String(number))) return true
  return !Number.isInteger(number) && written === decimalOf(number.toPrecision(DOUBLE_DIGITS))
}

/** Rewrites each number in valid JSON text that is long enough to be in doubt. */
export function replaceLongNumbers(json: string, replace: (literal: string) => string): string {
  if (!MAY_ROUND.test(json)) return json
  let inString = false
  return json.replace(ESCAPE_QUOTE_OR_NUMBER, (token) => {
    if (token === '"') inString = !inString
    return !inString && MAY_ROUND.test(token) ? replace(token) : token
  })
}

export function firstRoundedNumber(json: string): string | undefined {
  let found: string | undefined
  replaceLongNumbers(json, (literal) => {
    if (!isDouble(literal)) found ??= literal
    return literal
  })
  return found
}
