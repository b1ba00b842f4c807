// Times a page from the start of its navigation until it has the first rows of an index. Its script is a minified
// production bundle of one contender, which the browser has in its cache.
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { PAGE_ROWS } from '../indexes/issues.js'
import { expect } from '../inputs/dataset.js'

/** The first ones fill the browser's caches of files and of compiled code. */
const WARM_UP_LOADS = 3
const TIMED_LOADS = 7

const importsOf = (dist) => `
  import { open } from ${JSON.stringify(join(dist, 'browser/production/index.js'))}
  import { collection } from ${JSON.stringify(join(dist, 'browser/production/query.js'))}
  host.importVarve = () => ({ open, collection })`

export async function bundleScreen({ contender, dist }) {
  const contents = `
    import { openIssues } from './${contender}.js'
    const host = { location: 'bench' }
    ${contender === 'varve' ? importsOf(dist) : ''}
    globalThis.firstScreen = openIssues(host, {})
      .then((store) => (globalThis.store = store).pageFrom(0))
      .then((rows) => ({ ms: performance.now(), updated: rows.map((row) => row.updated) }))`
  const stdin = { contents, resolveDir: fileURLToPath(new URL('../indexes/', import.meta.url)) }
  const settings = { bundle: true, minify: true, splitting: true, format: 'esm', conditions: ['production'] }
  const { outputFiles } = await build({ stdin, ...settings, outdir: '/screen', write: false })
  return new Map(outputFiles.map(({ path, text }) => [`/screen/${path.split(/[\\/]/).at(-1)}`, text]))
}

/** The median, in milliseconds. No load writes, so each finds the same log. */
export async function timeScreen(page, url, hasFullLog) {
  const times = []
  for (let load = 0; load < WARM_UP_LOADS + TIMED_LOADS; load++) {
    await page.goto(`${url}screen`)
    const { ms, updated } = await page.evaluate(() => globalThis.firstScreen)
    expect(updated.length === PAGE_ROWS && updated.every((value, i) => value === 2 * i), 'the first screen')
    if (load >= WARM_UP_LOADS) times.push(ms)
  }
  const memtable = await page.evaluate(async () => (await globalThis.store.stats?.())?.memtable)
  const isFull = memtable?.bytes > 0.8 * memtable?.limitBytes
  expect(!memtable || isFull === hasFullLog, `a memtable of ${memtable?.bytes} bytes`)
  return times.sort((a, b) => a - b)[TIMED_LOADS >> 1]
}
