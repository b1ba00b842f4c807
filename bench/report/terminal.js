// The report for whoever works on Varve: every row with its target.
import { ENVIRONMENT_NAMES, targetText } from './format.js'
import { tablesOf } from './tables.js'
import { judgeAll } from './verdict.js'

const TARGET_COLUMNS = { target: ({ row, target }) => targetText(target, row.unit), result: ({ verdict }) => verdict }

function tally(judged) {
  const withTarget = judged.filter(({ target }) => target.test)
  return `${withTarget.filter(({ verdict }) => verdict === 'met').length} of ${withTarget.length} targets met`
}

function aligned(cells) {
  const widths = cells[0].map((_, column) => Math.max(...cells.map((line) => line[column].length)))
  const pad = (cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]))
  const [header, ...lines] = cells.map((line) => line.map(pad).join('  ').trimEnd())
  return [header, '-'.repeat(header.length), ...lines].join('\n')
}

export function textReport(results, rows) {
  const sections = Object.keys(results).flatMap((env) => {
    const judged = judgeAll(rows, env, results[env])
    return [`\n${ENVIRONMENT_NAMES[env]}: ${tally(judged)}`, ...tablesOf(judged, env, TARGET_COLUMNS).map(aligned)]
  })
  return sections.join('\n\n')
}
