// Runs every ```js block of the manual as a module of its own, in an empty directory or a new origin, against the built
// package. A line `expression // => value` must hold. A ```ts checked block is also compiled; other ```ts blocks are signatures.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { deserialize } from 'node:v8'
import { buildSync, transformSync } from 'esbuild'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../scripts/cache.js'
import { openForTest } from '../support/api.js'
import { chromiumPath, launchChromium, openPage, serveFolder } from '../support/browser.js'
import { makeProject, runNode, runTool, writeTree } from '../support/project.js'
import { removeDirectory, tempDirectory } from '../support/temp.js'
import { examplesIn, withClaims } from './doc-examples.js'

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  'CHANGELOG.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'))

/** Examples with these words after the fence are run by the tests in hosts/ and examples/. */
const RUN_ELSEWHERE = ['recipe', 'jest', 'framework', 'tutorial']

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

function expectClaims(claims, count) {
  for (const [expression, found, promised] of claims) expect(found, expression).toEqual(promised)
  expect(claims.length).toBeGreaterThanOrEqual(count)
}

const proseOf = (path) => readFileSync(path, 'utf8').replace(/```.*?```/gs, '')

/** As GitHub makes them from headings. */
const anchorsOf = (path) =>
  (proseOf(path).match(/(?<=^#+ ).*/gm) ?? []).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )

describe.each(PAGES)('%s', (name) => {
  const path = join(ROOT, name)

  for (const { line, place, code } of examplesIn(path).filter(({ place }) => !RUN_ELSEWHERE.includes(place))) {
    test.runIf(place === 'node' || chromiumPath)(`the example at line ${line} runs (${place})`, async () => {
      expect(['node', ...Object.keys(IN_PAGE)]).toContain(place)
      const { count, source } = withClaims(code)
      const folder = writeTree(join(project, `${name}-${line}`), { 'example.js': source })
      expectClaims(await (place === 'node' ? claimsInNode(folder) : claimsInChromium(folder, place)), count)
    })
  }

  for (const { line, code } of examplesIn(path, 'ts').filter(({ place }) => place === 'checked')) {
    test(`the example at line ${line} compiles and runs`, async () => {
      const { count, source } = withClaims(code)
      const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: 'nodenext', types: [] }
      const folder = writeTree(join(project, `${name}-${line}`), {
        'tsconfig.json': JSON.stringify({ compilerOptions }),
        'example.ts': code,
        'example.js': transformSync(source, { loader: 'ts' }).code,
      })
      await runTool('typescript/bin/tsc', ['-p', folder], project)
      expectClaims(await claimsInNode(folder), count)
    })
  }

  test('names only source files that exist', () => {
    const named = readFileSync(path, 'utf8').match(/(?<=`)(src|assembly|test|scripts)\/[\w./-]*(?=`)/g) ?? []
    expect(named.filter((file) => !existsSync(join(ROOT, file)))).toEqual([])
  })

  test('links only to files and headings that exist', () => {
    const links =
      proseOf(path)
        .replace(/`[^`\n]*`/g, '')
        .match(/(?<=\]\()(?!\w+:)[^)]+/g) ?? []
    const isSound = (link) => {
      const [file, anchor] = link.split('#')
      const linked = file ? join(dirname(path), file) : path
      return existsSync(linked) && (!anchor || anchorsOf(linked).includes(anchor))
    }
    expect(links.filter((link) => !isSound(link))).toEqual([])
  })
})

test('the README lists every page', () => {
  const readme = proseOf(join(ROOT, 'README.md'))
  expect(PAGES.filter((name) => !readme.includes(`](${name.replaceAll('\\', '/')}) |`))).toEqual(['README.md'])
})

test('the reference names every field of the stats and of a job, and every kind of job', async () => {
  const db = await openForTest()
  const jobs = []
  db.on('job', (job) => jobs.push(job))
  await db.put('key', 'value')
  await db.flush()
  const namesIn = (value) =>
    typeof value === 'object' ? Object.entries(value).flatMap(([name, part]) => [name, ...namesIn(part)]) : []
  const words = proseOf(join(ROOT, 'docs/reference/stats-and-events.md'))
    .match(/`[^`]*`/g)
    .join()
    .match(/[\w-]+/g)
  expect(namesIn([await db.stats(), jobs]).filter((name) => /^\D/.test(name) && !words.includes(name))).toEqual([])
})

test('the React example renders on a server', async () => {
  const [, contents] = /^```jsx\n(.*?)^```/ms.exec(readFileSync(join(ROOT, 'docs/guides/live-queries.md'), 'utf8'))
  const render = `import { renderToString } from 'react-dom/server'\nconsole.log(renderToString(<Todos list="a" />))`
  const outfile = join(project, 'react-example.js')
  buildSync({ stdin: { contents: contents + render, loader: 'jsx' }, jsx: 'automatic', outfile })
  expect(await runNode([outfile], project)).toEqual({ stdout: 'Loading\n', stderr: '' })
})
