// The figures that users read, in the manual and the README. They have no targets, and always compare with the best peer.
import { ENVIRONMENTS, ROWS } from '../rows.js'
import { compareAll } from './compare.js'
import { ENVIRONMENT_NAMES, figureText, nameOf, quantity } from './format.js'
import { packageOf } from './results.js'
import { tablesOf } from './tables.js'

/** The README's rows, by id. */
export const HEADLINES = {
  load: 'load, in batches of 1,000',
  'put-many': '3,000 puts at once',
  put: 'one awaited put at a time',
  get: 'get, from the cache',
  scan: 'full scan',
  'index-load': 'load with three indexes',
  'index-page': '50 rows by index',
}
const LOSS_COLUMN = { 'peer ahead': ({ rival, isBehind }) => (isBehind ? `**${nameOf(rival)}**` : '') }

const publishedRows = ROWS.filter((row) => !row.targetOnly)
const listedRows = publishedRows.filter((row) => !row.cell)
const gridRows = publishedRows.filter((row) => row.cell)
const comparedIn = (env, results) => compareAll(listedRows, env, results[env])
const distinct = (items) => [...new Set(items)]
const NO_FIGURES = 'No figures are recorded.'

function markdown([header, ...lines]) {
  const rule = header.map((_, column) => (column === 0 ? '---' : '---:'))
  return [header, rule, ...lines].map((line) => `| ${line.join(' | ')} |`).join('\n')
}

/** One sentence for each distinct set-up. Where there are several, each names its rows. */
function setupLines(compared, results) {
  const packages = distinct(compared.flatMap(({ figures }) => Object.keys(figures).map(packageOf)))
  const rowsBySetup = new Map()
  for (const { row } of compared) {
    const { date, hardware, runtime, versions, runs, scale, seconds } = results[row.id].setup
    const peers = packages.filter((name) => versions[name]).map((name) => `${name} ${versions[name]}`)
    const sentence = [
      `${runs > 1 ? `Median of ${runs} runs` : 'One run'} on ${date.slice(0, 10)}`,
      scale === 1 ? '' : `, at ${scale} times the stated sizes`,
      seconds === 1 ? '' : `, with ${seconds} s for each rate`,
      `. ${hardware}. ${[runtime, ...peers].join(', ')}.`,
    ].join('')
    rowsBySetup.set(sentence, [...(rowsBySetup.get(sentence) ?? []), row])
  }
  if (rowsBySetup.size === 1) return [...rowsBySetup.keys()]
  return [...rowsBySetup].map(([sentence, rows]) => `${distinct(rows.map((row) => row.title)).join('; ')}: ${sentence}`)
}

function lossCount(compared) {
  const withPeer = compared.filter(({ rival }) => rival)
  return `${withPeer.filter(({ isBehind }) => isBehind).length} of ${withPeer.length}`
}

function allFigures(env, results) {
  const compared = comparedIn(env, results)
  if (compared.length === 0) return NO_FIGURES
  return [
    ...setupLines(compared, results[env]),
    `A peer is ahead in ${lossCount(compared)} rows that have one.`,
    ...tablesOf(compared, env, LOSS_COLUMN).map(markdown),
  ].join('\n\n')
}

/** Grids compare Varve with itself, in Node. */
function gridFigures(group, results) {
  const rows = gridRows.filter((row) => row.group === group)
  const compared = compareAll(rows, 'node', results.node).filter(({ figures }) => figures.varve)
  if (compared.length === 0) return NO_FIGURES
  const [lines, columns] = [0, 1].map((side) => distinct(rows.map((row) => row.cell[side])))
  const textAt = (line, column) => {
    const found = compared.find(({ row }) => row.cell[0] === line && row.cell[1] === column)
    return found ? figureText(found.figures.varve, found.row.unit) : ''
  }
  const grid = lines.map((line) => [line, ...columns.map((column) => textAt(line, column))])
  return [...setupLines(compared, results.node), markdown([[rows[0].title, ...columns], ...grid])].join('\n\n')
}

const downloadFigures = (downloads) =>
  markdown([
    ['Minified and gzipped', 'up front', 'in all'],
    ...downloads.map(({ label, upFront, whole }) => [label, quantity(upFront, 'B'), quantity(whole, 'B')]),
  ])

function headlineCell(compared, id) {
  const { ratio, rival, isBehind } = compared.find(({ row }) => row.id === id) ?? {}
  if (ratio === undefined) return ''
  return `${quantity(ratio, '×')} ${nameOf(rival)}${isBehind ? ' (slower)' : ''}`
}

function headlineFigures(results) {
  const environments = ENVIRONMENTS.toReversed()
  const columns = environments.map((env) => comparedIn(env, results))
  const lines = Object.entries(HEADLINES)
    .map(([id, label]) => [label, ...columns.map((compared) => headlineCell(compared, id))])
    .filter(([, ...cells]) => cells.some(Boolean))
  return markdown([
    ["Varve's rate over the fastest peer's", ...environments.map((env) => ENVIRONMENT_NAMES[env])],
    ...lines,
    ['rows of the whole benchmark in which a peer is ahead', ...columns.map(lossCount)],
  ])
}

function replaceFigures(page, name, text) {
  const opening = `<!-- figures: ${name} -->`
  const start = page.indexOf(opening)
  const end = page.indexOf('<!-- end of figures -->', start)
  if (start < 0 || end < 0) throw new Error(`Nothing was published: the markers around "${opening}" are gone`)
  return `${page.slice(0, start)}${opening}\n\n${text}\n\n${page.slice(end)}`
}

export function updatedBenchmarkPage(page, results, downloads) {
  const sections = [
    ...ENVIRONMENTS.map((env) => [env, allFigures(env, results)]),
    ...distinct(gridRows.map((row) => row.group)).map((group) => [group, gridFigures(group, results)]),
    ['download', downloadFigures(downloads)],
  ]
  return sections.reduce((text, [name, figures]) => replaceFigures(text, name, figures), page)
}

export function updatedReadme(readme, results, [{ upFront }]) {
  const size = `In a Vite or webpack build, \`open\` adds ${quantity(upFront, 'B')} gzipped to a page's first load.`
  return replaceFigures(readme, 'headlines', `${headlineFigures(results)}\n\n${size}`)
}

/** The rows that the pages leave out or leave empty, because the results have no figure of Varve's for them. */
export const rowsWithoutFigures = (results) =>
  ENVIRONMENTS.flatMap((env) =>
    publishedRows
      .filter((row) => row[env] && !results[env]?.[row.id]?.samples[row.subject])
      .map((row) => `${row.id} (${env})`),
  )
