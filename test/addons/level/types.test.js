import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from '../../../scripts/cache.js'

test('code typed for Level and for idb-keyval still compiles', () => {
  const command = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--project', join(ROOT, 'test/addons/level')]
  expect(spawnSync(process.execPath, command, { encoding: 'utf8' })).toMatchObject({ stdout: '', status: 0 })
})
