// The last commit as a user gets it: packed, and installed outside the checkout.
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { buildSync } from 'esbuild'
import { publint } from 'publint'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { ROOT } from '../../../scripts/cache.js'
import { chromiumPath, launchChromium, serveFolder } from '../../support/browser.js'
import { run, runNode, runTool, writeTree } from '../../support/project.js'
import { makeDirectory, removeDirectory, tempDirectory } from '../../support/temp.js'
import { examplesIn } from '../doc-examples.js'
import { BUNDLERS, serveWithoutBundler } from './bundlers.js'
import { cloneLastCommit, install, packLastCommit, readJson } from './install.js'

const AN_EXPORT_OF = {
  varve: 'open',
  'varve/query': 'collection',
  'varve/react': 'useLive',
  'varve/kernel': 'loadKernel',
  'varve/level': 'VarveLevel',
  'varve/keyval': 'get',
  'varve/opfs': 'opfsStorage',
  'varve/interop': 'exportSst',
  'varve/inspect': 'inspect',
}
const IMPORT_ALL = Object.entries(AN_EXPORT_OF)
  .map(([entry, name]) => `import { ${name} } from '${entry}'\nconsole.log(typeof ${name})\n`)
  .join('')
const ALL_FOUND = 'function\n'.repeat(Object.keys(AN_EXPORT_OF).length)

const folder = makeDirectory()
afterAll(() => removeDirectory(folder))
const tarball = await packLastCommit(folder)
const project = join(folder, 'project')
const printedByInstall = await install(project, tarball)
const installedPackages = readdirSync(join(project, 'node_modules'))
// An optional peer, which a user of `varve/react` has.
symlinkSync(join(ROOT, 'node_modules/react'), join(project, 'node_modules/react'), 'junction')
const installed = join(project, 'node_modules/varve')
const [{ code: example }] = examplesIn(join(installed, 'README.md'))

/** Saves a file in a project, and runs it in an empty directory. */
async function outputOf(name, source, { home = project, flags = [], cwd = tempDirectory() } = {}) {
  return (await runNode([...flags, join(writeTree(home, { [name]: source }), name)], cwd)).stdout
}

async function checkExample(home) {
  expect(await outputOf('example.mjs', example, { home })).toMatch(/Buy milk.*Pay rent/s)
  const wrongUse = '// @ts-expect-error A key is a string here.\nawait db.get(1)\n'
  writeTree(home, { 'example.mts': example + wrongUse, 'entries.mts': IMPORT_ALL })
  const tsc = (...args) => runTool('typescript/bin/tsc', ['--noEmit', '--strict', '--target', 'es2022', ...args], home)
  await tsc('--module', 'nodenext', 'example.mts')
  return tsc
}

describe('in Node', () => {
  test("the README's example runs, and it and every entry check as TypeScript", async () => {
    const tsc = await checkExample(project)
    await tsc('--module', 'preserve', '--skipLibCheck', 'example.mts', 'entries.mts')
  })

  test('every entry can be imported and required', async () => {
    const entries = Object.keys(readJson(installed, 'package.json').exports).map((path) => `varve${path.slice(1)}`)
    expect(entries.filter((entry) => !entry.includes('.'))).toEqual(Object.keys(AN_EXPORT_OF))
    expect(await outputOf('all.mjs', IMPORT_ALL)).toBe(ALL_FOUND)
    const requireAll = IMPORT_ALL.replace(/import (.*) from (.*)/g, 'const $1 = require($2)')
    expect(await outputOf('all.cjs', requireAll)).toBe(ALL_FOUND)
  })

  test('a CommonJS file of TypeScript compiles for node16, and runs', async () => {
    const program = `import { open, type Database } from 'varve'
      open('data').then(async (db) => {
        // @ts-expect-error A key is a string here.
        if (!db) await (db as Database<string>).get(1)
        console.log(await db.update('n', () => 'stored'))
      })`
    const flags = ['--strict', '--target', 'es2022', '--module', 'node16']
    await runTool('typescript/bin/tsc', [...flags, 'typed.cts'], writeTree(project, { 'typed.cts': program }))
    expect((await runNode([join(project, 'typed.cjs')], tempDirectory())).stdout).toBe('stored\n')
  })

  test('the command reads what a CommonJS program wrote', async () => {
    const cwd = tempDirectory()
    const program = `require('varve').open('data').then((db) => db.put('greeting', 'hello').then(() => db.close()))`
    await outputOf('write.cjs', program, { cwd })
    const { stdout } = await run(join(project, 'node_modules/.bin/varve'), ['get', 'data', 'greeting'], cwd)
    expect(stdout).toContain('hello')
  })

  test('the kernel ships as a file too', async () => {
    const program = `console.log(WebAssembly.validate(require('fs').readFileSync(require.resolve('varve/kernel.wasm'))))`
    expect(await outputOf('wasm.cjs', program)).toBe('true\n')
  })
})

test.each(['browser', 'node'])(
  'a bundle for %s that imports and requires Varve has one copy of it',
  async (platform) => {
    const contents = `import { VarveError } from 'varve'; console.log(VarveError === require('varve').VarveError)`
    const { outputFiles } = buildSync({
      stdin: { contents, resolveDir: project },
      bundle: true,
      platform,
      write: false,
    })
    expect(await outputOf('both.cjs', outputFiles[0].text, { home: tempDirectory() })).toBe('true\n')
  },
)

describe('during server-side rendering', () => {
  test("the browser's build can be imported, touches nothing, and refuses to open", async () => {
    const cwd = tempDirectory()
    const program = `${IMPORT_ALL}console.log(await open('app').catch((error) => error.code))`
    const output = await outputOf('render.mjs', program, { flags: ['--conditions=browser'], cwd })
    expect([output, readdirSync(cwd)]).toEqual([`${ALL_FOUND}VARVE_NOT_SUPPORTED\n`, []])
  })

  test('a server that is bundled into one CommonJS file works', async () => {
    const contents = `${IMPORT_ALL}open('app').then((db) => db.update('n', () => 'stored')).then(console.log)`
    const { outputFiles } = buildSync({
      stdin: { contents, resolveDir: project },
      bundle: true,
      platform: 'node',
      write: false,
    })
    expect(await outputOf('server.cjs', outputFiles[0].text, { home: tempDirectory() })).toBe(`${ALL_FOUND}stored\n`)
  })
})

describe.runIf(chromiumPath)('in Chromium, with a worker and no request for a .wasm file', () => {
  const WORKED = { twos: 30_000, usedWorker: true }
  const WORKER_FILE = /varve-worker/
  let context
  beforeAll(async () => {
    cpSync(new URL('app', import.meta.url), join(project, 'app'), { recursive: true })
    context = await launchChromium()
  })
  afterAll(() => context?.close())

  async function outcomeOn(site, answerForWorker) {
    onTestFinished(site.close)
    const page = await context.newPage()
    onTestFinished(() => page.close())
    if (answerForWorker) await page.route(WORKER_FILE, answerForWorker)
    const requests = []
    page.on('request', (request) => requests.push(request.url()))
    const crashed = new Promise((_, reject) => page.on('pageerror', reject))
    const shown = page.goto(site.url, { timeout: 0 }).then(() => page.locator('output').textContent({ timeout: 0 }))
    const outcome = JSON.parse(await Promise.race([shown, crashed]))
    expect(requests.filter((url) => url.includes('.wasm'))).toEqual([])
    return outcome
  }

  test.each(Object.keys(BUNDLERS))('every entry works in %s', { timeout: 300_000 }, async (name) => {
    const root = writeTree(join(project, name.replaceAll(' ', '-')), { 'package.json': '{}' })
    cpSync(join(project, 'app'), join(root, 'src'), { recursive: true })
    const outcome = await outcomeOn(await BUNDLERS[name](root))
    expect(outcome).toEqual({ ...WORKED, stored: ['keyval', 'level', 'opfs'], kinds: ['function'] })
  })

  test('a Vite build loads the worker late, and works without it', { timeout: 300_000 }, async () => {
    const root = writeTree(join(project, 'late'), { 'package.json': '{}' })
    cpSync(join(project, 'app'), join(root, 'src'), { recursive: true })
    await (await BUNDLERS['a Vite build'](root)).close()
    const answers = {
      offline: (route) => route.abort(),
      stalled: () => {},
      gone: (route) => route.fulfill({ status: 404 }),
      'the start page': (route) => route.fulfill({ contentType: 'text/html', body: '<!doctype html>' }),
    }
    for (const [name, answer] of Object.entries(answers)) {
      const outcome = await outcomeOn(await serveFolder(join(root, 'dist')), answer)
      expect(outcome, name).toMatchObject({ ...WORKED, usedWorker: false })
    }
  })

  test('a plain module script works, and can import every entry that has no dependency', async () => {
    const entries = ['query', 'kernel', 'keyval', 'opfs', 'interop', 'inspect']
    expect(await outcomeOn(await serveWithoutBundler(project, entries))).toEqual(WORKED)
  })
})

describe('the tarball', () => {
  test('holds only the build, and nothing that it brings runs a script at install', () => {
    expect(readdirSync(installed).sort()).toEqual(['LICENSE', 'README.md', 'dist', 'package.json'])
    expect(readdirSync(join(installed, 'dist')).sort()).toEqual(['browser', 'kernel.wasm', 'node', 'types'])
    const packages = Object.entries(readJson(project, 'package-lock.json').packages)
    const compiles = (path) => existsSync(join(project, path, 'binding.gyp'))
    expect(packages.filter(([path, { hasInstallScript }]) => hasInstallScript || compiles(path))).toEqual([])
  })

  test('installs without a warning, and with nothing but what varve/level needs', () => {
    expect(printedByInstall).not.toMatch(/warn/i)
    expect(Object.keys(readJson(installed, 'package.json').dependencies)).toEqual(['abstract-level', 'events'])
    expect(installedPackages).not.toContain('react')
  })

  test('passes publint', async () => {
    const pack = { tarball: new Uint8Array(readFileSync(tarball)).buffer }
    expect((await publint({ pack, level: 'warning' })).messages).toEqual([])
  })

  test('passes arethetypeswrong', async () => {
    const flags = ['--no-definitely-typed', '--exclude-entrypoints=kernel.wasm']
    const { stdout } = await runTool('@arethetypeswrong/cli/dist/index.js', [tarball, ...flags], folder)
    expect(stdout).toContain('varve/level')
  })
})

test('an install from a git URL builds itself', { timeout: 300_000 }, async () => {
  const home = join(folder, 'from-git')
  await install(home, `git+${pathToFileURL(await cloneLastCommit(folder))}`)
  await checkExample(home)
})
