// JSON.parse rounds every number to a double and does not say so. These find the numbers that it would change.

/** A double keeps any 15 digits, unless the exponent is extreme. */
const MAY_ROUND = /[\d.]{16}|\d[eE][+-]?\d{3}/
const ESCAPE_QUOTE_OR_NUMBER = /\\.|"|-?\d[\d.eE+-]*/g
const DOUBLE_DIGITS = 17
const MAX_PRECISION = 100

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

const digitsOf = (decimal: string): number => decimal.indexOf('e')

export const isInteger = (literal: string): boolean => /^-?\d+$/.test(literal)

/** Whether it is a double in the fewest digits, or a fraction in C's usual seventeen (0.10000000000000001). */
export function isUsualDouble(literal: string): boolean {
  const number = Number(literal)
  if (!Number.isFinite(number)) return false
  if (String(number) === literal) return true
  const written = decimalOf(literal)
  if (written === decimalOf(String(number))) return true
  return !Number.isInteger(number) && written === decimalOf(number.toPrecision(DOUBLE_DIGITS))
}

/** Whether it is a double printed to any number of digits, as by %.16g or %.20f. A long integer may be an id instead. */
export function isDouble(literal: string): boolean {
  if (isUsualDouble(literal)) return true
  const number = Number(literal)
  const written = decimalOf(literal)
  const digits = digitsOf(written)
  if (isInteger(literal) || !Number.isFinite(number) || digits > MAX_PRECISION) return false
  // Halfway between two spellings, JavaScript rounds up and C may round down.
  const halfway = written.replace('e', '5e')
  return written === decimalOf(number.toPrecision(digits)) || halfway === decimalOf(number.toPrecision(MAX_PRECISION))
}

/**
 * Whether only its seventeenth digit is in doubt, and that lies far behind the point. Fast printers such as Grisu2 write
 * such digits, and no amount or time has them.
 */
export function isNearlyDouble(literal: string): boolean {
  const size = Math.abs(Number(literal))
  return digitsOf(decimalOf(literal)) <= DOUBLE_DIGITS && size > 1e-300 && size < 1e6 && !Number.isInteger(size)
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
