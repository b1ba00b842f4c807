import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url))

test('the compiler follows a collection’s types, and refuses the mistakes', () => {
  const command = [pathOf('../../node_modules/typescript/bin/tsc'), '--project', pathOf('tsconfig.json')]
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { encoding: 'utf8' })
  expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: '' })
})
