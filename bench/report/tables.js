import { peersOf } from '../rows.js'
import { ENVIRONMENT_NAMES, figureText, nameOf, quantity, targetText } from './format.js'
import { judgeAll } from './verdict.js'

/** Cells for one group's rows, header first, without the columns that would be empty. */
function cellsOf(judged, env) {
  const peers = [...new Set(judged.flatMap(({ row }) => peersOf(row, env)))]
  const lines = judged.map(({ row, target, figures, failed, ratio, verdict }) => [
    row.label,
    ...[row.subject, ...peers].map((name) => {
      if (failed.includes(name)) return 'failed'
      return figures[name] ? figureText(figures[name], row.unit) : ''
    }),
    ratio === undefined ? '' : quantity(ratio, '×'),
    targetText(target, row.unit),
    verdict,
  ])
  const header = [judged[0].row.title, 'Varve', ...peers.map(nameOf), 'ratio', 'target', 'result']
  const used = header.map((_, column) => lines.some((line) => line[column] !== ''))
  return [header, ...lines].map((line) => line.filter((_, column) => used[column]))
}

function tablesOf(judged, env) {
  const groups = new Set(judged.map(({ row }) => row.group))
  return [...groups].map((group) =>
    cellsOf(
      judged.filter(({ row }) => row.group === group),
      env,
    ),
  )
}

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

function markdown([header, ...lines]) {
  const rule = header.map((_, column) => (column === 0 ? '---' : '---:'))
  return [header, rule, ...lines].map((line) => `| ${line.join(' | ')} |`).join('\n')
}

export function textReport(results, rows) {
  const sections = Object.keys(results).flatMap((env) => {
    const judged = judgeAll(rows, env, results[env])
    return [`\n${ENVIRONMENT_NAMES[env]}: ${tally(judged)}`, ...tablesOf(judged, env).map(aligned)]
  })
  return sections.join('\n\n')
}

/** One sentence for each distinct set-up. Where there are several, each names its rows. */
function setupLines(judged, env, results) {
  const contenders = new Set(judged.flatMap(({ row }) => peersOf(row, env)))
  const rowsBySetup = new Map()
  for (const { row } of judged) {
    const { date, hardware, runtime, versions, runs, scale, seconds } = results[row.id].setup
    const peers = Object.entries(versions).flatMap(([name, version]) =>
      contenders.has(name) ? `${name} ${version}` : [],
    )
    const sentence = [
      `${runs > 1 ? `Median of ${runs} runs` : 'One run'} on ${date.slice(0, 10)}`,
      scale === 1 ? '' : `, at ${scale} times the stated sizes`,
      seconds === 1 ? '' : `, with ${seconds} s for each rate`,
      `. ${hardware}. ${[runtime, ...peers].join(', ')}.`,
    ].join('')
    rowsBySetup.set(sentence, [...(rowsBySetup.get(sentence) ?? []), row])
  }
  if (rowsBySetup.size === 1) return [...rowsBySetup.keys()]
  return [...rowsBySetup].map(
    ([sentence, rows]) => `${[...new Set(rows.map((row) => row.title))].join('; ')}: ${sentence}`,
  )
}

export function markdownReport(results, rows, env) {
  const judged = judgeAll(rows, env, results[env])
  if (judged.length === 0) return 'No figures are recorded.'
  return [...setupLines(judged, env, results[env]), `${tally(judged)}.`, ...tablesOf(judged, env).map(markdown)].join(
    '\n\n',
  )
}
