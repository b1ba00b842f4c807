// Several openers of one directory on one machine.
import * as fs from 'node:fs'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import { beforeAll, describe, expect, test, vi } from 'vitest'
import { destroy, open } from '../../../src/index.ts'
import { hasRelease, writeRelease } from '../../support/release.js'
import { tempDirectory } from '../../support/temp.js'
import { tool } from '../../support/tools.js'
import {
  containerCommand,
  entriesOf,
  fill,
  locked,
  lockFilesIn,
  markAsFormat1,
  READ_ONLY,
  STRICT,
  useProcesses,
} from './support.js'

const ENTRIES = [['a', 1]]
const { folder, start, openIn } = useProcesses()
const container = containerCommand()
const strace = process.platform === 'linux' && tool('strace')
const filled = () => fill(tempDirectory(), ENTRIES)

/** A reader that may not write to the directory, and so leaves no lock file. */
async function openWithoutLockFile(path) {
  const child = start()
  await child.call('dropPrivileges')
  fs.chmodSync(path, 0o555)
  await child.call('open', path, READ_ONLY)
  fs.chmodSync(path, 0o755)
  expect(lockFilesIn(path)).toEqual([])
  return child
}

describe('readers', () => {
  test('forty share a directory, and a writer is out until the last has left', async () => {
    const path = await filled()
    const readers = await Promise.all(Array.from({ length: 40 }, () => open(path, READ_ONLY)))
    const other = await openIn(path, READ_ONLY)
    for (const reader of readers) expect(await reader.get('a')).toBe(1)
    await Promise.all(readers.map((reader) => reader.close()))
    await expect(open(path)).rejects.toMatchObject(locked(`for reading in process ${other.pid}`))
    await expect(destroy(path)).rejects.toMatchObject(locked('for reading'))
    expect(await other.call('get', 'a')).toBe(1)
    await other.kill()
    expect(await entriesOf(path)).toEqual(ENTRIES)
    expect(lockFilesIn(path)).toEqual([])
  })

  test.runIf(process.platform === 'linux')('that cannot write share it too, and keep a writer out', async () => {
    const path = await filled()
    const [first, second] = [await openWithoutLockFile(path), await openWithoutLockFile(path)]
    second.signal('SIGSTOP')
    await first.kill()
    await expect(open(path)).rejects.toMatchObject(locked(`for reading in process ${second.pid}`))
    second.signal('SIGCONT')
    expect(await second.call('get', 'a')).toBe(1)
  })
})

describe.runIf(container)('in another container', () => {
  test('a reader shares with readers, and it and a writer exclude each other', async () => {
    const path = await filled()
    const reader = await openIn(path, READ_ONLY, { under: container })
    await (await open(path, READ_ONLY)).close()
    await expect(open(path)).rejects.toMatchObject(locked(`for reading in process ${reader.pid}`))
    await reader.call('close')
    const db = await open(path)
    await expect(reader.call('open', path, READ_ONLY)).rejects.toMatchObject(locked(`process ${process.pid}`))
    await db.close()
  })

  test('a reader that can leave no lock file is told of the writer, and not of damage', async () => {
    const path = await filled()
    const mountReadOnly = ['-m', 'sh', '-c', `mount --bind -o ro "$0" "$0" && exec "$@"`, path]
    const reader = await openIn(path, READ_ONLY, { under: [...container, ...mountReadOnly] })
    const db = await open(path)
    await db.put('a', 2)
    await db.compact()
    await db.close()
    await expect(reader.call('get', 'a')).rejects.toMatchObject(locked('was changed by a writer'))
  })

  test('of writers that race, one gets in, and its death frees the lock', async () => {
    const path = await filled()
    const children = [start(), start({ under: container }), start({ under: container })]
    for (let round = 0; round < 10; round++) {
      const outcomes = await Promise.allSettled(children.map((child) => child.call('open', path)))
      expect(outcomes.map(({ reason }) => reason?.code).sort()).toEqual(['VARVE_LOCKED', 'VARVE_LOCKED', undefined])
      await children[outcomes.findIndex(({ reason }) => !reason)].call('close')
    }
    await children[1].call('open', path)
    await children[1].kill()
    expect(await entriesOf(path)).toEqual(ENTRIES)
  })
})

describe('an open waits for a close that has begun', () => {
  test('in this process', async () => {
    const path = tempDirectory()
    let db = await open(path)
    for (let round = 0; round < 5; round++) {
      db.put('round', [round, 'x'.repeat(100_000)])
      db.close()
      db = await open(path)
      expect((await db.get('round'))[0]).toBe(round)
    }
    await db.close()
  })

  test('in another process, however slow', async () => {
    const path = tempDirectory()
    const old = await openIn(path)
    const closing = old.call('closeSlowly', 1000)
    await vi.waitFor(() => expect(lockFilesIn(path).join()).toContain('closing'), 10_000)
    expect(await entriesOf(path)).toEqual([['last', 'written']])
    await closing
    expect(lockFilesIn(path)).toEqual([])
  })
})

describe('a directory copies', () => {
  async function expectCopy(path) {
    expect(lockFilesIn(path)).toEqual([])
    const copy = tempDirectory()
    fs.cpSync(path, copy, { recursive: true })
    expect(await entriesOf(copy)).toEqual(ENTRIES)
  }

  test.each([{}, READ_ONLY])('after process.exit with %o', async (options) => {
    const path = await filled()
    const child = await openIn(path, options)
    await child.call('exit')
    await child.exited
    await expectCopy(path)
  })

  test('after process.exit in a worker thread', async () => {
    const path = await filled()
    const code = `import(${JSON.stringify(join(folder, 'varve.mjs'))})
      .then(({ open }) => open(${JSON.stringify(path)})).then(() => process.exit(7))`
    expect(await new Promise((resolve) => new Worker(code, { eval: true }).on('exit', resolve))).toBe(7)
    await expectCopy(path)
  })

  test('after kill -9, once a reader has had it open', async () => {
    const path = await filled()
    await (await openIn(path)).kill()
    await (await open(path, READ_ONLY)).close()
    await expectCopy(path)
  })
})

test('a refusal names the holder', async () => {
  const path = tempDirectory()
  const db = await open(path)
  await expect(open(path)).rejects.toMatchObject(locked(`in this process (${process.pid})`))
  await db.close()
  const owner = await openIn(path)
  owner.signal('SIGSTOP')
  await expect(open(path, READ_ONLY)).rejects.toMatchObject(locked(`${path} is already open in process ${owner.pid}.`))
})

test.runIf(strace)('a put makes one system call on files, and a strict put two', async () => {
  const trace = join(tempDirectory(), 'trace')
  const under = [strace, '-f', '-ttt', '-o', trace, '-e', 'trace=%file,%fstat,pwrite64,fdatasync,fsync']
  const child = await openIn(tempDirectory(), {}, { under })
  await child.call('put', 'first', 1, STRICT)
  await child.call('putMany', 500, 'relaxed')
  await child.call('putMany', 500, 'strict')
  await child.call('exit')
  await child.exited
  const runs = [...fs.readFileSync(trace, 'utf8').matchAll(/begin-of-puts.*\n([\s\S]*?).*end-of-puts/g)]
  expect(runs).toHaveLength(2)
  for (const [index, [, run]] of runs.entries()) {
    const calls = [...run.matchAll(/^\d+ +([\d.]+) \w+\(/gm)]
    const tenthsOfSeconds = 10 * (calls.at(-1)[1] - calls[0][1])
    // The timer makes up to three calls ten times a second, and the engine a few of its own.
    expect(calls.length).toBeGreaterThanOrEqual(500 * (index + 1))
    expect(calls.length).toBeLessThan(500 * (index + 1) + 3 * tenthsOfSeconds + 40)
  }
})

// VARVE_RELEASE_NODE names another Node for the release to run in.
describe.runIf(process.platform === 'linux' && hasRelease())('the first release', () => {
  const release = { node: process.env.VARVE_RELEASE_NODE }
  beforeAll(async () => {
    release.library = await writeRelease(folder)
  })

  test.each([['in this container', []], ...(container ? [['in another container', container]] : [])])(
    '%s and this one lock each other out',
    async (_where, under) => {
      const path = await filled()
      const old = start({ ...release, under })
      for (const options of [{}, READ_ONLY]) {
        const db = await open(path, options)
        for (const theirs of [{}, READ_ONLY]) {
          await expect(old.call('open', path, theirs)).rejects.toMatchObject(locked(path))
        }
        expect(await db.get('a')).toBe(1)
        await db.close()
      }
      await markAsFormat1(path)
      // Its readers leave no lock file.
      for (const theirs of under.length > 0 ? [{}] : [{}, READ_ONLY]) {
        await old.call('open', path, theirs)
        for (const options of [{}, READ_ONLY]) await expect(open(path, options)).rejects.toMatchObject(locked(path))
        await old.call('close')
      }
    },
  )

  test('and this one each open what the other left when it was killed', async () => {
    const path = await filled()
    await (await openIn(path)).kill()
    await (await openIn(await markAsFormat1(path), {}, release)).kill()
    expect(await entriesOf(path)).toEqual(ENTRIES)
    expect(lockFilesIn(path)).toEqual([])
  })

  test('stays out when the first of two readers without lock files leaves', async () => {
    const path = await filled()
    const [first, second] = [await openWithoutLockFile(path), await openWithoutLockFile(path)]
    await first.kill()
    const { dev, ino } = fs.statSync(path, { bigint: true })
    await vi.waitFor(() => expect(fs.readFileSync('/proc/net/unix', 'utf8')).toContain(`varve-${dev}-${ino}--`), 10_000)
    await expect(openIn(path, {}, release)).rejects.toMatchObject(locked(path))
    expect(await second.call('get', 'a')).toBe(1)
  })
})
