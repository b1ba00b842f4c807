import { once } from 'node:events'
import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { failed, outcomeOf, useCommand, workplace } from './support.js'

useCommand()

const COMMANDS = 'stats get scan count put delete verify repair compact dump load backup restore import export'.split(
  ' ',
)

const fill = (db) =>
  db.batch(Array.from({ length: 20_000 }, (_, i) => ({ type: 'put', key: `k${i}`, value: `${Math.sin(i)}`.repeat(5) })))

test('every command has help, and the manual names each of its options', async () => {
  const { ok, run } = workplace()
  const page = (name) => readFileSync(new URL(`../../../docs/${name}.md`, import.meta.url), 'utf8')
  const manual = page('reference/command') + page('guides/loading-files')
  const overview = await ok('--help')
  for (const [i, help] of (await Promise.all(COMMANDS.map((name) => ok(name, '--help')))).entries()) {
    expect(overview).toContain(`\n  ${COMMANDS[i]} `)
    expect(help).toContain(`Usage: varve ${COMMANDS[i]} `)
    for (const flag of help.match(/--[a-z-]+/g)) expect(manual).toContain(flag)
  }
  expect(await run()).toMatchObject({ code: 2, stdout: '', stderr: overview })
  expect(await ok('--version')).toMatch(/^\d+\.\d+\.\d+\n$/)
})

test.each([
  [['scna', 'db'], /Did you mean "scan"/],
  [['scan', 'db', '--prefx', 'a'], /Did you mean "--prefix"/],
  [['scan', 'db', '--prefix', '--json'], /--prefix needs a value/],
  [['get', 'db'], /KEY is missing/],
  [['get', 'db', '-5'], /Put -- before/],
  [['stats', 'db', 'more'], /"more" is one too many/],
  [['dump', 'db', ''], /FILE is empty/],
  [['load', 'db', '--key-encoding', 'text'], /one of utf8, bytes, tuple/],
  [['load', 'db', '--encoding', 'klingon'], /"klingon" is not known/],
])('%j is wrong usage', async (args, message) => {
  const { run, path } = workplace()
  expect(await run(...args)).toMatchObject(failed(2, message))
  expect(readdirSync(path('.'))).toEqual([])
})

test('only load, import and restore create a database', async () => {
  const { run, path } = workplace()
  mkdirSync(path('empty'))
  const lines = [
    'stats absent',
    'get empty k',
    'scan absent',
    'verify empty',
    'compact absent',
    'compact empty',
    'dump absent out',
    'backup absent out',
    'export absent out',
    'repair absent out',
  ]
  expect(JSON.parse((await run('stats', 'absent', '--json')).stderr).error.code).toBe('VARVE_NOT_FOUND')
  for (const line of lines) expect(await run(...line.split(' ')), line).toMatchObject(failed(3, /absent|empty/))
  expect(readdirSync(path('.'), { recursive: true })).toEqual(['empty'])
})

test('a database that a program has open is refused', async () => {
  const { run, using } = workplace()
  await using('db', {}, async () => expect((await run('scan', 'db', '--json')).stderr).toContain('VARVE_LOCKED'))
})

test('a closed pipe ends the command quietly, and a full disk does not', async () => {
  const { shell, using } = workplace()
  await using('db', {}, fill)
  for (const command of ['scan', 'dump', 'backup']) {
    expect(await shell(`varve ${command} db | head -c 1 | wc -c`)).toMatchObject({ code: 0, stderr: '' })
  }
  if (existsSync('/dev/full')) expect(await shell('varve dump db > /dev/full')).toMatchObject(failed(3, /ENOSPC/))
})

test.runIf(process.platform === 'linux' && existsSync('/usr/bin/script'))(
  'a terminal gets progress, and no raw bytes',
  async () => {
    const { shell, using } = workplace()
    await using('db', {}, fill)
    const onTerminal = async (command) => (await shell(`script -qec '${command}' /dev/null`)).stdout
    const [progress, result] = (await onTerminal('varve verify db')).split('\r\x1b[K').slice(-2)
    expect(progress).toMatch(/^verify: \d+%$/)
    expect(result).toBe('No damage found.\r\n')
    expect(await onTerminal('varve backup db')).toContain('Name a FILE')
    expect(await onTerminal('varve get db k1 --raw')).toContain('a file or a pipe')
  },
)

test.runIf(process.platform !== 'win32')('Ctrl-C stops a load, which says how far it got', async () => {
  const { start, entries } = workplace()
  const child = start('load', 'db', '--key', 'id')
  // More than a pipe holds, so the record has been taken once this has drained.
  child.stdin.write(`{"id":"a"}${' '.repeat(2_000_000)}`)
  await once(child.stdin, 'drain')
  child.kill('SIGINT')
  expect(await outcomeOf(child)).toMatchObject(failed(130, /Interrupted. Loaded the first 1 record/))
  expect(await entries('db')).toEqual([['a', { id: 'a' }]])
})
