import { join } from 'node:path'
import { compileModule } from 'svelte/compiler'
import { expect, test } from 'vitest'
import { ROOT } from '../../../scripts/cache.js'
import { runNode, writeTree } from '../../support/project.js'
import { examplesIn } from '../doc-examples.js'
import { bundleForProject, useProject } from './project.js'

const project = await useProject('frameworks')
await bundleForProject('../../api/every-handle.js', join(project, 'handles.mjs'), 'esm')
const RUNES = 'export function inState(value) { const state = $state({ value }); return state.value }'
writeTree(project, { 'state.mjs': compileModule(RUNES, { generate: 'client' }).js.code })
const { CONTAINERS } = await import(join(project, 'containers.mjs'))

test.each(Object.keys(CONTAINERS))('every handle works from inside %s, with no warning', async (container) => {
  expect(await runNode(['main.mjs', container], project)).toEqual({ stdout: 'all worked\n', stderr: '' })
})

test("the manual's live queries work in Vue and in Svelte", async () => {
  const examples = examplesIn(join(ROOT, 'docs/guides/live-queries.md')).filter(({ place }) => place === 'framework')
  writeTree(project, { 'vue-live.mjs': examples[0].code, 'svelte-live.mjs': examples[1].code })
  expect(await runNode(['live.mjs'], project)).toEqual({ stdout: 'all worked\n', stderr: '' })
})
