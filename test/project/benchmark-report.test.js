import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { HEADLINES, rowsWithoutFigures, updatedBenchmarkPage, updatedReadme } from '../../bench/report/pages.js'
import { describeSetup } from '../../bench/report/results.js'
import { textReport } from '../../bench/report/terminal.js'
import { contendersOf, ENVIRONMENTS, ROWS } from '../../bench/rows.js'
import { ROOT } from '../../scripts/cache.js'

const PAGE = readFileSync(join(ROOT, 'docs/benchmarks.md'), 'utf8')
const README = readFileSync(join(ROOT, 'README.md'), 'utf8')
const setup = { ...describeSetup(), runtime: 'Host', runs: 1, scale: 1, seconds: 1 }

/** Every row, with 100 for each contender, except for the figures in `inNode`. */
function resultsWith(inNode) {
  const resultsIn = (env) =>
    ROWS.filter((row) => row[env]).map((row) => {
      const given = env === 'node' ? inNode[row.id] : undefined
      const samples = Object.fromEntries(contendersOf(row, env).map((name) => [name, [given?.[name] ?? 100]]))
      return [row.id, { samples, failed: [], setup }]
    })
  return Object.fromEntries(ENVIRONMENTS.map((env) => [env, Object.fromEntries(resultsIn(env))]))
}

const results = resultsWith({
  load: { varve: 300 },
  stored: { lmdb: 50 },
  open: { lmdb: 1 },
  scan: { lmdb: 400 },
  // This row's target names classic-level.
  'get-half-cached': { varve: 200, lmdb: 400 },
  'threshold-1024-get': { varve: 0.7 },
})
const downloads = [{ label: 'Varve', upFront: 12_300, whole: 45_600 }]
const lineOf = (page, label) => page.split('\n').find((line) => line.startsWith(`| ${label} |`))

test('the page marks each row in which a peer is ahead, and compares with the best peer', () => {
  const page = updatedBenchmarkPage(PAGE, results, downloads)
  expect(lineOf(page, 'load, batches of 1,000')).toMatch(/\| 3× \| +\|$/)
  expect(lineOf(page, 'bytes stored after settling')).toMatch(/\| 2× \| \*\*lmdb\*\* \|$/)
  expect(lineOf(page, 'reopening after a clean close')).toMatch(/\*\*lmdb\*\* \|$/)
  expect(lineOf(page, "get, cache half the data's size")).toMatch(/\| 0\.5× \| \*\*lmdb\*\* \|$/)
  expect(page.match(/(?<=A peer is ahead in )\d+/g)).toEqual(['4', '0'])
  expect(updatedBenchmarkPage(page, results, downloads)).toBe(page)
})

test("the page gives each peer's package and version once, and not those of the benchmark's tools", () => {
  const page = updatedBenchmarkPage(PAGE, results, downloads)
  expect(page.match(/(lmdb|@sqlite\.org\/sqlite-wasm|esbuild)(?= \d)/g)).toEqual(['lmdb', '@sqlite.org/sqlite-wasm'])
})

test('targets are in the terminal alone', () => {
  expect(textReport(results, ROWS)).toMatch(/ 2× +≥ 1\.5× classic-level +met/)
  expect(updatedBenchmarkPage(PAGE, results, downloads)).not.toMatch(/\b(targets?|met|missed|fixed floor)\b|[≥≤]/)
})

test("the README's figures are rewritten, with a loss called one", () => {
  const readme = updatedReadme(README, results, downloads)
  expect(lineOf(readme, 'full scan')).toMatch(/\| 0\.25× lmdb \(slower\) \|$/)
  expect(lineOf(readme, 'load, in batches of 1,000')).toMatch(/\| 3× [\w-]+ \|$/)
  expect(readme).toContain('adds 12.3 kB gzipped')
  expect(() => updatedReadme('# Varve', results, downloads)).toThrow(/markers/)
})

test('options are compared in grids, and sizes have a table', () => {
  const page = updatedBenchmarkPage(PAGE, results, downloads)
  expect(lineOf(page, '1 KiB')).toBe('| 1 KiB | 100× | 0.7× | 100× |')
  expect(lineOf(page, 'Varve')).toBe('| Varve | 12.3 kB | 45.6 kB |')
})

test('every row is published, and those without figures are named', () => {
  const page = updatedBenchmarkPage(PAGE, results, downloads)
  const isShown = (row) => row.targetOnly || lineOf(page, row.cell?.[0] ?? row.label)
  expect(ROWS.filter((row) => !isShown(row))).toEqual([])
  expect(ROWS.map((row) => row.id)).toEqual(expect.arrayContaining(Object.keys(HEADLINES)))
  expect(rowsWithoutFigures(results)).toEqual([])
  expect(rowsWithoutFigures({ ...results, node: { ...results.node, scan: undefined } })).toEqual(['scan (node)'])
})

test('no ratio, rate or gzipped size is written by hand, where publishing would leave it stale', () => {
  const manual = readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`)
  const found = ['README.md', 'CHANGELOG.md', ...manual.filter((name) => name.endsWith('.md'))].flatMap((name) => {
    const prose = readFileSync(join(ROOT, name), 'utf8').replace(/<!-- figures: .*?<!-- end of figures -->/gs, '')
    return (prose.match(/\d×|\d ?[kMG]B?\/s|\d kB gzipped/g) ?? []).map((figure) => `${name}: ${figure}`)
  })
  expect(found).toEqual([])
})
