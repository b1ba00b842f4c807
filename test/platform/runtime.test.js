import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { bundle } from '../../scripts/bundle.js'
import { workerCount } from '../../src/platform/limits.ts'
import { chromiumPath, launchChromium, openPage, serveFolder } from '../support/browser.js'
import { makeDirectory, removeDirectory } from '../support/temp.js'

const folder = makeDirectory()
const build = (name, out, target) => bundle(fileURLToPath(new URL(name, import.meta.url)), join(folder, out), target)
const FAILING = 'throw new Error("no good")'
let echo

beforeAll(async () => {
  echo = readFileSync(await build('./echo-worker.js', 'echo.js', 'browser'), 'utf8')
})
afterAll(() => removeDirectory(folder))

test('workers leave one core free, within bounds', () => {
  expect([1, 2, 3, 16].map((cores) => workerCount(cores, 4))).toEqual([1, 1, 2, 4])
})

test.each([
  [['--input-type=module'], ''],
  [['--input-type=commonjs', '--expose-gc'], ''],
  [[], '--input-type=module'],
])('in Node with %j and NODE_OPTIONS=%j, workers and timers work, and let the process end', async (flags, options) => {
  const checks = pathToFileURL(await build('./checks.js', 'checks.mjs', 'node'))
  const script = `import('${checks}').then(async ({ askWorker, firedTimers }) => {
    console.log(await askWorker(process.argv[1]), await askWorker(process.argv[2]), await firedTimers())
  })`
  const env = { ...process.env, NODE_OPTIONS: options }
  const output = execFileSync(process.execPath, [...flags, '-e', script, echo, FAILING], { encoding: 'utf8', env })
  expect(output).toBe('3,2,1 0 no good 0 due\n')
})

describe.runIf(chromiumPath)('in Chromium', () => {
  test('workers and timers work, and a policy that forbids blob workers is a failure, not a hang', async () => {
    await build('./checks.js', 'checks.js', 'browser')
    const context = await launchChromium()
    const open = await serveFolder(folder)
    const strict = await serveFolder(folder, { headers: { 'content-security-policy': "script-src 'self'" } })
    onTestFinished(() => Promise.all([context.close(), open.close(), strict.close()]))
    const ask = (page, source) => page.evaluate((text) => checks.askWorker(text), source)

    const page = await openPage(context, open, 'checks')
    expect(await ask(page, echo)).toBe('3,2,1 0')
    expect(await ask(page, FAILING)).toMatch('no good')
    expect(await page.evaluate(() => checks.firedTimers())).toBe('due')
    expect(await ask(await openPage(context, strict, 'checks'), echo)).toMatch('could not start')
  })
})
