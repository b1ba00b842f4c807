// A row's figures, and how Varve's compares with a peer's. Targets are left to verdict.js.
import { peersOf } from '../rows.js'

/** The median, and half the range as a share of it. */
function summarize(samples) {
  const sorted = samples.toSorted((a, b) => a - b)
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
  const spread = sorted.length > 1 && median > 0 ? (sorted.at(-1) - sorted[0]) / 2 / median : undefined
  return { median, spread }
}

/** `rival` is the best of `peers`. More is better for a rate, and less for anything else. */
export function compare(row, { samples, failed }, peers) {
  const figures = Object.fromEntries(Object.entries(samples).map(([name, values]) => [name, summarize(values)]))
  const direction = row.unit.endsWith('/s') ? -1 : 1
  const bestFirst = (a, b) => direction * (figures[a].median - figures[b].median)
  const [rival] = peers.filter((name) => figures[name]).sort(bestFirst)
  if (!rival || !figures[row.subject]) return { row, figures, failed }
  // A ratio of two waits says little: one of them is often next to nothing.
  const hasRatio = row.unit !== 'ms' || row.hasRatio
  const ratio = hasRatio ? figures[row.subject].median / figures[rival].median : undefined
  return { row, figures, failed, rival, ratio, isBehind: bestFirst(rival, row.subject) < 0 }
}

/** The rows that have a result, each against its best peer. */
export const compareAll = (rows, env, results = {}) =>
  rows.filter((row) => row[env] && results[row.id]).map((row) => compare(row, results[row.id], peersOf(row, env)))
