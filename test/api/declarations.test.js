import { copyFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from '../../scripts/cache.js'
import { buildTypes } from '../../scripts/types.js'
import { runTool, writeTree } from '../support/project.js'
import { tempDirectory } from '../support/temp.js'

const LIBRARY = `
import { append, counter, type DatabaseFor, memoryStorage, open } from 'varve'

const options = { keyspaces: { hits: { mergeOperator: counter }, log: { mergeOperator: append } } } as const
export const plain = await open('plain')
export const db = await open('app', options)
export const named: DatabaseFor<typeof options> = db
export const log = db.keyspace('log')
export const levels = (await db.stats()).levels
export const storage = memoryStorage()
// @ts-expect-error A storage is opaque.
storage.open
`

test('a project that emits declarations can export a database and what it gives', async () => {
  const project = writeTree(tempDirectory(), { 'library.mts': LIBRARY })
  const installed = join(project, 'node_modules/varve')
  buildTypes({ index: 'src/index.ts' }, join(installed, 'dist/types'))
  copyFileSync(join(ROOT, 'package.json'), join(installed, 'package.json'))
  const flags = ['--strict', '--declaration', '--emitDeclarationOnly', '--target', 'es2022', '--module', 'nodenext']
  const { stdout } = await runTool('typescript/bin/tsc', [...flags, 'library.mts'], project)
  expect(stdout).toBe('')
}, 240_000)
