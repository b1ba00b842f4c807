import { append, counter, type MergeOperator, max } from 'varve'

export type Step = { type: 'put' | 'merge'; value: number | string } | { type: 'delete' | 'snapshot' }

export interface Demonstration {
  operator: MergeOperator
  /** Throws for what the operator could not take exactly as typed. */
  parse(typed: string): number | string
  /** What stands before an operand. */
  sign: string
  sample: string
  preset: Step[]
}

function wholeNumber(typed: string): number {
  if (/^[+-]?\d+$/.test(typed.trim()) && Number.isSafeInteger(Number(typed))) return Number(typed) || 0
  throw new Error('Type a whole number of up to 15 digits, such as 5 or -2.')
}

const put = (value: number | string): Step => ({ type: 'put', value })
const merges = (...values: (number | string)[]): Step[] => values.map((value) => ({ type: 'merge', value }))
const snapshot: Step = { type: 'snapshot' }

export const DEMONSTRATIONS: Record<string, Demonstration> = {
  counter: {
    operator: counter,
    parse: wholeNumber,
    sign: '+',
    sample: '1',
    preset: [
      put(0),
      ...merges(1, 2),
      snapshot,
      ...merges(3, 4),
      snapshot,
      ...merges(5),
      put(2),
      ...merges(1, 2),
      snapshot,
    ],
  },
  max: {
    operator: max,
    parse: wholeNumber,
    sign: 'at least ',
    sample: '50',
    preset: [put(10), ...merges(42, 7), snapshot, ...merges(30, 45, 12)],
  },
  append: {
    operator: append,
    parse: (typed) => typed,
    sign: '+ ',
    sample: ' ash',
    preset: [put('clay'), ...merges(' silt'), snapshot, ...merges(' sand', ' peat')],
  },
}
