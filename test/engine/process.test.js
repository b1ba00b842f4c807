import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { bundle } from '../../scripts/bundle.js'
import { openForTest } from '../support/api.js'
import { tempDirectory } from '../support/temp.js'

test('an open, idle database does not keep Node alive, nor does its worker, but a running job does', async () => {
  const folder = tempDirectory()
  const script = await bundle(fileURLToPath(new URL('./idle-child.js', import.meta.url)), join(folder, 'child.mjs'))
  const run = async (work) => {
    const output = await promisify(execFile)(process.execPath, [script, join(folder, 'db'), work], { timeout: 50_000 })
    return output.stdout + output.stderr
  }
  expect(await run('nothing')).toBe('[]\n')
  expect(await run('a flush')).toBe('1 in a worker\n[]\n')
  const db = await openForTest({ valueEncoding: 'utf8' }, join(folder, 'db'))
  expect([await db.get('last'), (await db.keys().toArray()).length]).toEqual(['write', 2001])
})
