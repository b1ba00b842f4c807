import { compare, compareAll } from './compare.js'

const TESTS = { '≥': (a, b) => a >= b, '≤': (a, b) => a <= b, '<': (a, b) => a < b }

/** Empty where the row has no target. */
function verdictOf({ row, figures, failed, ratio }, target) {
  if (failed.length > 0) return 'failed'
  if (!target.test) return ''
  const judged = target.relative ? ratio : figures[row.subject]?.median
  if (judged === undefined) return 'not run'
  return TESTS[target.test](judged, target.bound) ? 'met' : 'missed'
}

/** Compares each row with its target. The ratio is to the peer that the target names, or else to the best. */
export const judgeAll = (rows, env, results) =>
  compareAll(rows, env, results).map((withBest) => {
    const { row } = withBest
    const target = row[env]
    const compared = target.against ? compare(row, results[row.id], [target.against]) : withBest
    return { ...compared, target, verdict: verdictOf(compared, target) }
  })
