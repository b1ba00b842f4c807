// Real processes on real file systems.
import { execFile, spawnSync } from 'node:child_process'
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { bundle } from '../../../../scripts/bundle.js'
import { destroy, open } from '../../../../src/index.ts'
import { tempDirectory } from '../../../support/temp.js'
import { killWriters } from './kill.js'

const bundled = (name) => bundle(`test/system/simulation/real/${name}.js`, join(tempDirectory(), `${name}.mjs`))

test('a writer that is killed loses no acknowledged write', async () => {
  const killing = killWriters(await bundled('kill-writer'), tempDirectory(), 0)
  const counts = []
  while (counts.length < 4) counts.push((await killing.next()).value)
  expect(counts.at(-1)).toBeGreaterThan(counts[0])
})

const canMount = spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', '/mnt']).status === 0
const ON_TMPFS = ['unshare', '-rm', 'sh', '-c', 'mount -t tmpfs -o size=4m none "$2" && exec "$0" "$@"']
const WITH_LIMIT = ['sh', '-c', 'ulimit -f 2048 && exec "$0" "$@"']

test.for([
  ['deletes get out of a full tmpfs', ON_TMPFS, 'delete', canMount],
  ['a clear gets out of a tmpfs whose last byte another program took', ON_TMPFS, 'clear', canMount],
  ['a clear gets out of a file-size limit', WITH_LIMIT, 'clear', process.platform !== 'win32'],
])('%s', async ([, [command, ...parameters], way, isPossible], { skip }) => {
  skip(!isPossible, 'This system cannot set up the limit.')
  const script = [process.execPath, await bundled('full-writer'), tempDirectory(), way]
  const { stdout } = await promisify(execFile)(command, [...parameters, ...script])
  const { codes, written, ...after } = JSON.parse(stdout)
  expect(codes).toEqual(['VARVE_FULL'])
  expect(written).toBeGreaterThan(900)
  const writtenAfter = Math.floor(written / 4)
  const kept = writtenAfter + (way === 'delete' ? Math.floor(written / 2) : 0)
  expect(after).toEqual({ readWhenFull: written, writtenAfter, kept })
})

test('only a database with some data has a reserve, which a reopen keeps and destroy removes', async () => {
  const directory = join(tempDirectory(), 'db')
  const reservesAfter = async (valueBytes) => {
    const db = await open(directory)
    await db.put(`${valueBytes}`, new Uint8Array(valueBytes))
    await db.close()
    return readdirSync(directory).includes('VARVE.reserve')
  }
  expect([await reservesAfter(10), await reservesAfter(300_000), await reservesAfter(10)]).toEqual([false, true, true])
  await destroy(directory)
  expect(existsSync(directory)).toBe(false)
})
