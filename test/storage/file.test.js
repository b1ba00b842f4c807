import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import * as fs from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Worker } from 'node:worker_threads'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { bundle } from '../../scripts/bundle.js'
import { MAX_READERS } from '../../src/storage/file/descriptor.ts'
import { fileStorage } from '../../src/storage/file/storage.ts'
import { failsWith } from '../support/assert.js'
import { noise } from '../support/random.js'
import { makeDirectory, removeDirectory, tempDirectory } from '../support/temp.js'
import { CREATE, EXISTING, holds, LOG, READ_ONLY, using } from './conformance.js'

const scripts = makeDirectory()
const child = join(scripts, 'child.mjs')
beforeAll(() => bundle(fileURLToPath(new URL('./file-child.js', import.meta.url)), child))
afterAll(() => removeDirectory(scripts))

const runChild = (task, path, env) =>
  execFileSync(process.execPath, [child, task, path], { encoding: 'utf8', env: { ...process.env, ...env } }).trim()
const firstLine = async ({ stdout }) => String(await once(stdout, 'data')).trim()

describe('the lock', () => {
  test('excludes another process, another thread and another spelling of the path', async () => {
    const path = join(tempDirectory(), 'a long name '.repeat(15).trim())
    const link = join(tempDirectory(), 'link')
    await using(fileStorage(path), CREATE, async () => {
      fs.symlinkSync(path, link, 'junction')
      await failsWith('LOCKED', () => fileStorage(link).open(CREATE), link)
      expect(runChild('idle', path)).toMatch(/^VARVE_LOCKED/)
      expect(await firstLine(new Worker(child, { argv: ['idle', path], stdout: true }))).toMatch(/^VARVE_LOCKED/)
    })
  })

  test('is free at once after kill -9, and the dead owner leaves nothing behind', async () => {
    const path = tempDirectory()
    const owner = spawn(process.execPath, [child, 'hold', path])
    onTestFinished(() => owner.kill('SIGKILL'))
    expect(await firstLine(owner)).toBe('open')
    await failsWith('LOCKED', () => fileStorage(path).open(EXISTING))
    owner.kill('SIGKILL')
    await once(owner, 'exit')
    await using(fileStorage(path), EXISTING, (volume) => holds(volume, { [LOG]: noise(9) }))
    expect(fs.readdirSync(path)).toEqual([LOG])
  })

  test('is free once the thread that held it is terminated', async () => {
    const path = tempDirectory()
    const owner = new Worker(child, { argv: ['hold', path], stdout: true })
    expect(await firstLine(owner)).toBe('open')
    await owner.terminate()
    await using(fileStorage(path), EXISTING, (volume) => holds(volume, { [LOG]: noise(9) }))
  })

  test('does not keep Node alive', () => {
    expect(runChild('idle', tempDirectory())).toBe('open')
  })

  test('of a deleted directory does not pass to a new one', async () => {
    const path = join(tempDirectory(), 'data')
    await using(fileStorage(path), CREATE, async () => {
      removeDirectory(path)
      await using(fileStorage(path), CREATE, (volume) => holds(volume, {}))
    })
  })
})

describe('locations', () => {
  test('a file, a path under a file and an empty path are refused', async () => {
    const file = join(tempDirectory(), 'notes.txt')
    fs.writeFileSync(file, 'kept')
    for (const path of [file, join(file, 'data'), '', 'a\0b']) {
      await failsWith('INVALID_ARGUMENT', () => fileStorage(path).open(CREATE), 'directory')
    }
    expect(fs.readFileSync(file, 'utf8')).toBe('kept')
  })

  test("someone else's files are listed, and left as they were", async () => {
    const path = tempDirectory()
    fs.writeFileSync(join(path, '.DS_Store'), 'kept')
    fs.mkdirSync(join(path, 'photos'))
    fs.symlinkSync(join(path, 'nowhere'), join(path, 'link'), 'junction')
    const volume = await fileStorage(path).open(CREATE)
    expect((await volume.list()).map(({ name }) => name).sort()).toEqual(['.DS_Store', 'link', 'photos'])
    await volume.close(true)
    expect(fs.readdirSync(path).sort()).toEqual(['.DS_Store', 'link', 'photos'])
  })

  test('what a crash left of a replace is hidden, and goes with the directory', async () => {
    const path = tempDirectory()
    fs.writeFileSync(join(path, 'VARVE.tmp-VARVE'), 'torn')
    const volume = await fileStorage(path).open(EXISTING)
    await holds(volume, {})
    await volume.close(true)
    expect(fs.existsSync(path)).toBe(false)
  })

  test('close waits for a replace that has begun', async () => {
    const storage = fileStorage(tempDirectory())
    const volume = await storage.open(CREATE)
    const replacing = volume.replace('VARVE', noise(5))
    await volume.close()
    await using(storage, READ_ONLY, (again) => holds(again, { VARVE: noise(5) }))
    await replacing
  })
})

describe.runIf(process.platform === 'linux')('on Linux', () => {
  const openDescriptors = () => fs.readdirSync('/proc/self/fd').length

  test('an owner that shares only the directory, as another container does, excludes and is seen', async () => {
    const path = tempDirectory()
    const rival = createServer((caller) => caller.destroy()).listen(join(path, 'VARVE.lock-rival'))
    await once(rival, 'listening')
    for (const access of [CREATE, READ_ONLY]) await failsWith('LOCKED', () => fileStorage(path).open(access))
    expect(fs.readdirSync(path)).toEqual(['VARVE.lock-rival'])
    rival.close()
    await using(fileStorage(path), CREATE, () => {
      expect(fs.readdirSync(path, { withFileTypes: true }).map((entry) => entry.isSocket())).toEqual([true])
    })
  })

  test('a read-only directory opens for reading only, and is not touched', () => {
    const path = tempDirectory()
    fs.writeFileSync(join(path, LOG), noise(9))
    const changedAt = () => fs.statSync(path, { bigint: true }).mtimeNs
    expect(runChild('read', path)).toBe(noise(9).join())
    expect(fs.readdirSync(path)).toEqual([LOG])
    const before = changedAt()
    fs.chmodSync(path, 0o555)
    expect(runChild('read', path, { UNPRIVILEGED: '1' })).toBe(noise(9).join())
    expect(runChild('idle', path, { UNPRIVILEGED: '1' })).toMatch(/^VARVE_IO.*readOnly/)
    fs.chmodSync(path, 0)
    expect(runChild('read', path, { UNPRIVILEGED: '1' })).toMatch(/^VARVE_IO.*permission denied/)
    fs.chmodSync(path, 0o700)
    expect(changedAt()).toBe(before)
  })

  test('a file size limit is FULL after a short write, and writing goes on', async () => {
    const path = tempDirectory()
    const command = ['-c', 'ulimit -f 16; exec "$@"', 'sh', process.execPath, child, 'overflow', path]
    expect(execFileSync('sh', command, { encoding: 'utf8' }).trim()).toBe('VARVE_FULL,VARVE_FULL,VARVE_FULL')
    await using(fileStorage(path), EXISTING, (volume) => holds(volume, { [LOG]: noise(9), VARVE: noise(4) }))
    expect(fs.readdirSync(path).sort()).toEqual([LOG, 'VARVE'])
  })

  test('databases share a cap on open files, and reads in flight outlive their eviction', async () => {
    const paths = [tempDirectory(), tempDirectory()]
    const ids = Array.from({ length: 2 * MAX_READERS }, (_, id) => id)
    const contents = (id, index) => noise(16, 2 * id + index)
    for (const [index, path] of paths.entries()) {
      for (const id of ids) fs.writeFileSync(join(path, `${id}.sst`), contents(id, index))
    }
    const before = openDescriptors()
    const volumes = await Promise.all(paths.map((path) => fileStorage(path).open(EXISTING)))
    const opened = openDescriptors()
    const reads = ids.flatMap((id) => volumes.map((volume) => volume.read(`${id}.sst`, 0, 16)))
    expect(await Promise.all(reads)).toEqual(ids.flatMap((id) => [contents(id, 0), contents(id, 1)]))
    expect(openDescriptors() - opened).toBeLessThanOrEqual(MAX_READERS)
    await Promise.all(volumes.map((volume) => volume.close()))
    expect(openDescriptors()).toBeLessThanOrEqual(before)
  })
})
