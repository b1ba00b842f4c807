import { readFileSync, writeFileSync } from 'node:fs'
import { inBench } from '../options.js'
import { ENVIRONMENTS, ROWS } from '../rows.js'
import { drawChart } from './chart.js'
import { markdownReport } from './tables.js'

const PAGE = inBench('../docs/benchmarks.md')
const CHART = inBench('../docs/images/benchmark.svg')

function replaceBetweenMarkers(page, name, text) {
  const opening = `<!-- figures: ${name} -->`
  const start = page.indexOf(opening)
  const end = page.indexOf('<!-- end of figures -->', start)
  if (start < 0 || end < 0) throw new Error(`${PAGE} has lost the markers around its ${name} figures`)
  return `${page.slice(0, start)}${opening}\n\n${text}\n\n${page.slice(end)}`
}

/** Returns the files that it wrote. */
export async function publish(results) {
  const chart = await drawChart(results)
  if (!chart) throw new Error('Nothing was published: no row of the chart has figures for both Varve and a peer')
  let page = readFileSync(PAGE, 'utf8')
  for (const env of ENVIRONMENTS) page = replaceBetweenMarkers(page, env, markdownReport(results, ROWS, env))
  writeFileSync(PAGE, page)
  writeFileSync(CHART, `${chart}\n`)
  return [PAGE, CHART]
}
