import { readFileSync, writeFileSync } from 'node:fs'
import { inBench } from '../options.js'
import { drawChart } from './chart.js'
import { updatedBenchmarkPage, updatedReadme } from './pages.js'

const PAGE = inBench('../docs/benchmarks.md')
const README = inBench('../README.md')
const CHART = inBench('../docs/images/benchmark.svg')

/** Returns the files that it wrote. It writes none unless it can make all. */
export async function publish(results) {
  const chart = await drawChart(results)
  if (!chart) throw new Error('Nothing was published: no row of the chart has figures for both Varve and a peer')
  const texts = {
    [PAGE]: updatedBenchmarkPage(readFileSync(PAGE, 'utf8'), results),
    [README]: updatedReadme(readFileSync(README, 'utf8'), results),
    [CHART]: `${chart}\n`,
  }
  for (const [file, text] of Object.entries(texts)) writeFileSync(file, text)
  return Object.keys(texts)
}
