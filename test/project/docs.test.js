// Runs every ```js block of the manual as a module of its own, in an empty directory or a new origin, against the built
// package. A line `expression // => value` must hold.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { deserialize } from 'node:v8'
import { buildSync } from 'esbuild'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../scripts/cache.js'
import { chromiumPath, launchChromium, openPage, serveFolder } from '../support/browser.js'
import { makeProject, runNode, writeTree } from '../support/project.js'
import { removeDirectory, tempDirectory } from '../support/temp.js'
import { examplesIn, withClaims } from './doc-examples.js'

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'))

/** Examples with these words after the fence are run by the tests in hosts/. */
const NEED_OTHER_PACKAGES = ['recipe', 'jest', 'framework']

const NODE_MAIN = `import { writeFileSync } from 'node:fs'
import { serialize } from 'node:v8'
import { claims } from './example.js'
writeFileSync(new URL('claims', import.meta.url), serialize(claims))`

const WORKER_MAIN = `import('./example.js').then(
  ({ claims }) => postMessage({ claims }),
  (error) => postMessage({ problem: error.stack }),
)`

const IN_PAGE = {
  browser: `import('./example.js').then(({ claims }) => ({ claims }))`,
  worker: `new Promise((resolve) => { new Worker('worker.js').onmessage = ({ data }) => resolve(data) })`,
}

// Playwright carries Dates and typed arrays out of a page, but no Map or Set.
const PORTABLE = `function portable(value) {
  if (value instanceof Map || value instanceof Set) return { [value.constructor.name]: portable([...value]) }
  if (Array.isArray(value)) return value.map(portable)
  if (value?.constructor !== Object) return value
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, portable(item)]))
}`

const project = await makeProject()
let browser
afterAll(async () => {
  await browser?.close()
  removeDirectory(project)
})

async function claimsInNode(folder) {
  writeTree(folder, { 'main.js': NODE_MAIN })
  await runNode([join(folder, 'main.js')], tempDirectory(), { timeout: 100_000 })
  return deserialize(readFileSync(join(folder, 'claims')))
}

async function claimsInChromium(folder, place) {
  const outdir = writeTree(tempDirectory(), { 'worker.js': WORKER_MAIN })
  buildSync({ entryPoints: [join(folder, 'example.js')], bundle: true, format: 'esm', outdir })
  const site = await serveFolder(outdir)
  onTestFinished(site.close)
  browser ??= await launchChromium()
  const page = await openPage(browser, site)
  onTestFinished(() => page.close())
  const { claims, problem } = await page.evaluate(`${IN_PAGE[place]}.then(${PORTABLE})`)
  if (problem) throw new Error(problem)
  return claims
}

describe.each(PAGES)('%s', (name) => {
  const path = join(ROOT, name)

  for (const { line, place, code } of examplesIn(path).filter(({ place }) => !NEED_OTHER_PACKAGES.includes(place))) {
    test.runIf(place === 'node' || chromiumPath)(`the example at line ${line} runs (${place})`, async () => {
      expect(['node', ...Object.keys(IN_PAGE)]).toContain(place)
      const { count, source } = withClaims(code)
      const folder = writeTree(join(project, `${name}-${line}`), { 'example.js': source })
      const claims = await (place === 'node' ? claimsInNode(folder) : claimsInChromium(folder, place))
      for (const [expression, found, promised] of claims) expect(found, expression).toEqual(promised)
      expect(claims.length).toBeGreaterThanOrEqual(count)
    })
  }

  test('names only source files that exist', () => {
    const named = readFileSync(path, 'utf8').match(/(?<=`)(src|assembly|test|scripts)\/[\w./-]*(?=`)/g) ?? []
    expect(named.filter((file) => !existsSync(join(ROOT, file)))).toEqual([])
  })

  test('links only to files that exist', () => {
    const prose = readFileSync(path, 'utf8').replace(/```.*?```|`[^`\n]*`/gs, '')
    const links = prose.match(/(?<=\]\()(?!\w+:)[^)#]+/g) ?? []
    expect(links.filter((link) => !existsSync(join(dirname(path), link)))).toEqual([])
  })
})

test('the React example renders on a server', async () => {
  const [, contents] = /^```jsx\n(.*?)^```/ms.exec(readFileSync(join(ROOT, 'docs/guides/live-queries.md'), 'utf8'))
  const render = `import { renderToString } from 'react-dom/server'\nconsole.log(renderToString(<Todos list="a" />))`
  const outfile = join(project, 'react-example.js')
  buildSync({ stdin: { contents: contents + render, loader: 'jsx' }, jsx: 'automatic', outfile })
  expect(await runNode([outfile], project)).toEqual({ stdout: 'Loading\n', stderr: '' })
})
