import { readFileSync, writeFileSync } from 'node:fs'
import { inBench } from '../options.js'
import { drawChart } from './chart.js'
import { measureDownloads } from './download.js'
import { rowsWithoutFigures, updatedBenchmarkPage, updatedReadme } from './pages.js'

const PAGE = inBench('../docs/benchmarks.md')
const README = inBench('../README.md')
const CHART = inBench('../docs/images/benchmark.svg')

/** Returns the files that it wrote. It writes none unless it can make all. */
export async function publish(results, dist) {
  const chart = await drawChart(results)
  if (!chart) throw new Error('Nothing was published: no row of the chart has figures for both Varve and a peer')
  const downloads = await measureDownloads(dist)
  const texts = {
    [PAGE]: updatedBenchmarkPage(readFileSync(PAGE, 'utf8'), results, downloads),
    [README]: updatedReadme(readFileSync(README, 'utf8'), results, downloads),
    [CHART]: `${chart}\n`,
  }
  for (const [file, text] of Object.entries(texts)) writeFileSync(file, text)
  const missing = rowsWithoutFigures(results)
  if (missing.length > 0) console.error(`These rows have no figures: ${missing.join(', ')}`)
  return Object.keys(texts)
}
