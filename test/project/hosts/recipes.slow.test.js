import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from '../../../scripts/cache.js'
import { run, runNode, writeTree } from '../../support/project.js'
import { tempDirectory } from '../../support/temp.js'
import { tool } from '../../support/tools.js'
import { examplesIn, withClaims } from '../doc-examples.js'
import { countPassed, useProject } from './project.js'

const project = await useProject('recipes')

/** By the name of each recipe's first export. */
const RECIPES = examplesIn(join(ROOT, 'docs/guides/recipes.md')).map(({ code }) => [
  /export const (\w+)/.exec(code)[1],
  code,
])
writeTree(project, Object.fromEntries(RECIPES.map(([name, code]) => [`${name}.mjs`, code])))
const CHECK_CLAIMS = `
for (const [expression, found, promised] of claims) (await import('node:assert')).deepStrictEqual(found, promised, expression)`

test.each(RECIPES)('the example of %s runs', async (_, code) => {
  writeTree(project, { 'example.mjs': withClaims(code).source + CHECK_CLAIMS })
  expect(await runNode([join(project, 'example.mjs')], tempDirectory())).toEqual({ stdout: '', stderr: '' })
})

test("the recipes work with their libraries, and Keyv's passes its own suite", { timeout: 300_000 }, async () => {
  expect(await countPassed(project, 'vitest', ['--testTimeout=100000', 'recipes.spec'])).toBeGreaterThan(35)
})

const node24 = tool('node24')

test.runIf(node24)("Keyv's recipe works with Keyv 6, which needs a newer Node", async () => {
  expect((await run(node24, [join(project, 'keyv-6.mjs')], tempDirectory())).stdout).toBe('all worked\n')
})
