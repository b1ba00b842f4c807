import { peersOf } from '../rows.js'

const TESTS = { '≥': (a, b) => a >= b, '≤': (a, b) => a <= b, '<': (a, b) => a < b }

/** The median, and half the range as a share of it. */
function summarize(samples) {
  const sorted = samples.toSorted((a, b) => a - b)
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
  const spread = sorted.length > 1 && median > 0 ? (sorted.at(-1) - sorted[0]) / 2 / median : undefined
  return { median, spread }
}

/** Compares a row's result with its target. `verdict` is empty where the row has none. */
function judge(row, env, { samples, failed }) {
  const target = row[env]
  const figures = Object.fromEntries(Object.entries(samples).map(([name, values]) => [name, summarize(values)]))
  const rivals = (target.against ? [target.against] : peersOf(row, env)).filter((name) => figures[name])
  const direction = row.unit.endsWith('/s') ? -1 : 1
  const [rival] = rivals.sort((a, b) => direction * (figures[a].median - figures[b].median))
  const own = figures[row.subject]?.median
  // A ratio of two waits says little: one of them is often next to nothing.
  const ratio = own !== undefined && rival && row.unit !== 'ms' ? own / figures[rival].median : undefined
  const judged = target.relative ? ratio : own

  let verdict = ''
  if (failed.length > 0) verdict = 'failed'
  else if (target.test && judged === undefined) verdict = 'not run'
  else if (target.test) verdict = TESTS[target.test](judged, target.bound) ? 'met' : 'missed'
  return { row, target, figures, failed, rival, ratio, verdict }
}

export const judgeAll = (rows, env, results = {}) =>
  rows.filter((row) => row[env] && results[row.id]).map((row) => judge(row, env, results[row.id]))
