// Projects of Jest and Vitest with nothing configured but the environment.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { beforeEach, expect, test } from 'vitest'
import { ROOT } from '../../../scripts/cache.js'
import { writeTree } from '../../support/project.js'
import { removeDirectory } from '../../support/temp.js'
import { examplesIn } from '../doc-examples.js'
import { bundleForProject, countPassed, useProject } from './project.js'

const project = await useProject('runners')
await bundleForProject('runners/checks.js', join(project, 'checks.cjs'), 'cjs')
await bundleForProject('runners/checks.js', join(project, 'checks.mjs'), 'esm')

const NEW_LOCATION = "newLocation: () => 'directories/' + Math.random()"
const hasMadeDirectories = () => existsSync(join(project, 'directories'))
beforeEach(() => removeDirectory(join(project, 'directories')))

const PARTS = 'test, describe, expect, beforeEach, afterEach'

// Each fakes the timers, if at all, before Varve is loaded.
const jestFile = (first, more) => `${first}
require('./checks.cjs').addChecks({ ${PARTS}, clock: jest, ${more} })`
const vitestFile = (first, more) => `import { ${PARTS}, vi } from 'vitest'
${first}
;(await import('./checks.mjs')).addChecks({ ${PARTS}, clock: vi, ${more} })`

const JEST_INDEXED_DB = `globalThis.structuredClone = require('node:vm').runInThisContext('structuredClone')
require('fake-indexeddb/auto')`

test.each([
  ['node', 'as it comes', jestFile('', NEW_LOCATION), 18],
  ['node', 'with fake timers from the start', jestFile('jest.useFakeTimers()', NEW_LOCATION), 18],
  ['jsdom', 'as it comes', jestFile('', ''), 13],
  ['jsdom', 'with fake timers from the start', jestFile('jest.useFakeTimers()', ''), 13],
  ['jsdom', 'with fake-indexeddb', jestFile(JEST_INDEXED_DB, NEW_LOCATION), 18],
])('Jest in %s, %s', { timeout: 300_000 }, async (environment, _, source, count) => {
  writeTree(project, { 'user.test.js': source })
  expect(await countPassed(project, 'jest', ['--env', environment, 'user.test.js'])).toBe(count)
  expect(hasMadeDirectories()).toBe(environment === 'node')
})

test.each([
  ['node', 'with fake timers from the start', vitestFile('vi.useFakeTimers()', NEW_LOCATION)],
  ['jsdom', 'as it comes', vitestFile('', NEW_LOCATION)],
  ['happy-dom', 'as it comes', vitestFile('', NEW_LOCATION)],
])('Vitest in %s, %s', { timeout: 300_000 }, async (environment, _, source) => {
  writeTree(project, { 'user.test.mjs': source })
  expect(await countPassed(project, 'vitest', ['--environment', environment, 'user.test.mjs'])).toBe(18)
  expect(hasMadeDirectories()).toBe(true)
})

test("Vitest in jsdom, with the browser's build and fake-indexeddb", { timeout: 300_000 }, async () => {
  writeTree(project, {
    'browser.test.mjs': vitestFile("await import('fake-indexeddb/auto')", NEW_LOCATION),
    'browser.config.mjs': `export default { resolve: { conditions: ['browser'] }, test: { environment: 'jsdom' } }`,
  })
  expect(await countPassed(project, 'vitest', ['--config', 'browser.config.mjs', 'browser.test.mjs'])).toBe(18)
  expect(hasMadeDirectories()).toBe(false)
})

test("the manual's examples pass in Jest", async () => {
  const examples = examplesIn(join(ROOT, 'docs/guides/testing.md')).filter(({ place }) => place === 'jest')
  writeTree(project, Object.fromEntries(examples.map(({ line, code }) => [`manual/${line}.test.js`, code])))
  expect(await countPassed(project, 'jest', ['--env', 'jsdom', '--runInBand', 'manual/'])).toBe(2)
})
