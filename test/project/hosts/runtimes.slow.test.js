import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { describe, expect, onTestFinished, test } from 'vitest'
import { conformance } from '../../storage/conformance.js'
import { containerCommand } from '../../storage/directory/support.js'
import { run } from '../../support/project.js'
import { makeDirectory, removeDirectory } from '../../support/temp.js'
import { tool } from '../../support/tools.js'
import { bundleForProject, useProject } from './project.js'

const project = await useProject('runtimes')
await bundleForProject('runtimes/kit.js', join(project, 'kit.mjs'), 'esm')

const ENV = { PATH: process.env.PATH, HOME: project, NO_COLOR: '1', DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' }
const FLAGS = { node20: [], node22: [], node24: [], bun: ['--no-install'], deno: ['run', '--no-prompt', '--allow-all'] }
/** `{ name: the start of its command }` */
const RUNTIMES = Object.fromEntries(
  Object.entries(FLAGS)
    .map(([name, flags]) => [name, [tool(name), ...flags]])
    .filter(([, [path]]) => path),
)
const container = containerCommand()

/** On a real disk, which the other tests avoid. */
function newDirectory() {
  const parent = makeDirectory(tmpdir())
  onTestFinished(() => removeDirectory(parent))
  return join(parent, 'data')
}

const resultOf = async ([command, ...args]) => JSON.parse((await run(command, args, project, { env: ENV })).stdout)

function startHolder([command, ...args]) {
  const child = spawn(command, [...args, 'holder.mjs'], { cwd: project, env: ENV, stdio: ['pipe', 'pipe', 'inherit'] })
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]()
  const exited = once(child, 'exit')
  const kill = () => child.kill('SIGKILL') && exited
  onTestFinished(kill)
  async function call(...request) {
    child.stdin.write(`${JSON.stringify(request)}\n`)
    const { value, error } = JSON.parse((await lines.next()).value)
    return error?.code ?? value ?? 'done'
  }
  return { call, kill }
}

/** Each keeps the other out, readers share, and the lock of a killed holder passes on with its writes. */
async function expectOneWriter(firstCommand, secondCommand) {
  const path = newDirectory()
  const [first, second] = [startHolder(firstCommand), startHolder(secondCommand)]
  expect(await first.call('open', path)).toBe('done')
  expect(await second.call('open', path)).toBe('VARVE_LOCKED')
  expect(await second.call('open', path, { readOnly: true })).toBe('VARVE_LOCKED')
  await first.call('close')

  for (const reader of [first, second]) expect(await reader.call('open', path, { readOnly: true })).toBe('done')
  await first.call('close')
  expect(await first.call('open', path)).toBe('VARVE_LOCKED')
  await second.call('close')

  expect([await second.call('open', path), await second.call('put', 'key', 'kept')]).toEqual(['done', 'done'])
  expect(await first.call('open', path)).toBe('VARVE_LOCKED')
  await second.kill()
  expect([await first.call('open', path), await first.call('get', 'key')]).toEqual(['done', 'kept'])
}

describe.each(Object.entries(RUNTIMES))('%s', { timeout: 300_000 }, (name, command) => {
  test('passes the storage conformance suite', async () => {
    expect(await resultOf([...command, 'kit.mjs', 'conformance', newDirectory()])).toBe(Object.keys(conformance).length)
  })

  test('agrees with the model', async () => {
    expect(await resultOf([...command, 'kit.mjs', 'model', newDirectory()])).toContain('flush')
  })

  test('loads through a worker, and lets the process end', async () => {
    expect(await resultOf([...command, 'kit.mjs', 'load', newDirectory()])).toEqual({ keys: 30_000, usedWorker: true })
  })

  test('gives one copy to a program that imports and requires', async () => {
    expect(await resultOf([...command, 'both.mjs'])).toEqual([true, 1])
  })

  describe.each(Object.keys(RUNTIMES).filter((other) => other >= name))('has one writer beside %s', (other) => {
    test('on one machine', () => expectOneWriter(command, RUNTIMES[other]))
    test.runIf(container)('in another container', () => expectOneWriter(command, [...container, ...RUNTIMES[other]]))
  })
})

/** The least that the manual says to allow. */
const RESTRICTED = {
  node20: (path) => [tool('node20'), '--no-warnings', '--experimental-permission', ...nodeAllowing(path)],
  node22: (path) => [tool('node22'), '--permission', ...nodeAllowing(path)],
  node24: (path) => [tool('node24'), '--permission', ...nodeAllowing(path)],
  deno: (path) => [tool('deno'), 'run', '--no-prompt', '--allow-net', `--allow-read=${path}`, `--allow-write=${path}`],
}

function nodeAllowing(path) {
  return [`--allow-fs-read=${project}/*`, `--allow-fs-read=${path}/*`, `--allow-fs-write=${path}/*`]
}

describe.each(Object.keys(RESTRICTED).filter((name) => RUNTIMES[name]))('%s with few permissions', (name) => {
  test('works in the directory that it is allowed, and says what to allow for another', async () => {
    const path = newDirectory()
    expect(await resultOf([...RESTRICTED[name](path), 'kit.mjs', 'load', path])).toMatchObject({ keys: 30_000 })
    const elsewhere = resultOf([...RESTRICTED[name](path), 'kit.mjs', 'load', newDirectory()])
    await expect(elsewhere).rejects.toThrow(/Varve needs .*--allow-(fs-)?write/)
  })

  test.runIf(container && /24|deno/.test(name))('keeps out a writer in another container', async () => {
    const path = newDirectory()
    const [first, second] = [
      startHolder(RESTRICTED[name](path)),
      startHolder([...container, ...RESTRICTED[name](path)]),
    ]
    expect([await first.call('open', path), await second.call('open', path)]).toEqual(['done', 'VARVE_LOCKED'])
  })
})
