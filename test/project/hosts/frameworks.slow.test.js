import { join } from 'node:path'
import { compileModule } from 'svelte/compiler'
import { expect, test } from 'vitest'
import { runNode, writeTree } from '../../support/project.js'
import { bundleForProject, useProject } from './project.js'

const project = await useProject('frameworks')
await bundleForProject('../../api/every-handle.js', join(project, 'handles.mjs'), 'esm')
const RUNES = 'export function inState(value) { const state = $state({ value }); return state.value }'
writeTree(project, { 'state.mjs': compileModule(RUNES, { generate: 'client' }).js.code })
const { CONTAINERS } = await import(join(project, 'containers.mjs'))

test.each(Object.keys(CONTAINERS))('every handle works from inside %s, with no warning', async (container) => {
  expect(await runNode(['main.mjs', container], project)).toEqual({ stdout: 'all worked\n', stderr: '' })
})
