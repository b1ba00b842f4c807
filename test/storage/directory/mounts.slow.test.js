// One directory through two mounts, as two machines see a network share. The tests wait out real leases, side by side.
import { spawnSync } from 'node:child_process'
import * as fs from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { open } from '../../../src/index.ts'
import { hasRelease, writeRelease } from '../../support/release.js'
import { makeDirectory, removeDirectory } from '../../support/temp.js'
import { skipOrFail, tool } from '../../support/tools.js'
import {
  entriesOf,
  filesIn,
  fill,
  locked,
  lockFilesIn,
  markAsFormat1,
  READ_ONLY,
  STRICT,
  useProcesses,
} from './support.js'

vi.setConfig({ maxConcurrency: 20 })

const DEPOSED = 'is no longer locked by this process'
const LONGER_THAN_THE_LEASE_MS = 14_000
const top = makeDirectory()
const [disk, a, b] = ['disk', 'a', 'b'].map((name) => join(top, name))
const mounted = []

function mountTwice() {
  const bindfs = process.platform === 'linux' && tool('bindfs')
  if (!bindfs) return false
  for (const path of [disk, a, b]) fs.mkdirSync(path)
  for (const path of [a, b]) {
    const { status, stderr } = spawnSync(bindfs, ['--no-allow-other', disk, path], { encoding: 'utf8' })
    if (status !== 0) return skipOrFail(`bindfs cannot mount here: ${stderr}`)
    mounted.push(path)
  }
  return true
}

afterAll(() => {
  for (const path of mounted) spawnSync('fusermount', ['-uz', path])
  removeDirectory(top)
})
const { folder, start, openIn } = useProcesses()

let placeCount = 0
/** A new database's path through each mount, and on the disk. */
async function makePlace() {
  const name = `data-${++placeCount}`
  return { here: join(a, name), there: join(b, name), local: await fill(join(disk, name), [['a', 1]]) }
}

const manifestIn = (path) => fs.readdirSync(path).find((name) => name.endsWith('.manifest'))

const untilStopped = ({ pid }) =>
  vi.waitFor(() => expect(fs.readFileSync(`/proc/${pid}/status`, 'utf8')).toContain('T (stopped)'), 30_000)

describe.runIf(mountTwice()).concurrent('through two mounts', () => {
  const release = hasRelease() && {}
  beforeAll(async () => {
    if (release) release.library = await writeRelease(folder)
  })

  test.each([
    ['here', 'there'],
    ['here', 'local'],
    ['local', 'there'],
  ])('an idle writer (%s) keeps others (%s) out, and is named', async (first, second) => {
    const place = await makePlace()
    const owner = await openIn(place[first])
    for (const options of [{}, READ_ONLY]) {
      await expect(open(place[second], options)).rejects.toMatchObject(locked(`in process ${owner.pid}`))
    }
    await owner.call('put', 'a', 2, STRICT)
    await owner.call('close')
    expect(await entriesOf(place[second])).toEqual([['a', 2]])
  })

  test('of two writers that race, one gets in', async () => {
    const { here, there } = await makePlace()
    const outcomes = await Promise.allSettled([open(here), open(there)])
    expect(outcomes.map(({ reason }) => reason?.code).sort()).toEqual(['VARVE_LOCKED', undefined])
    await Promise.all(outcomes.map(({ value }) => value?.close()))
  })

  test('readers share, and keep a writer out', async () => {
    const { here, there, local } = await makePlace()
    const reader = await openIn(here, READ_ONLY)
    await (await open(there, READ_ONLY)).close()
    await expect(open(local)).rejects.toMatchObject(locked(`for reading in process ${reader.pid}`))
  })

  test('a killed writer is succeeded once its lease has run out', async () => {
    const { here, there, local } = await makePlace()
    const owner = await openIn(here)
    await owner.call('put', 'a', 2, STRICT)
    await owner.kill()
    expect(await entriesOf(there)).toEqual([['a', 2]])
    expect(lockFilesIn(local)).toEqual([])
  })

  test('a killed writer is succeeded without a lease through the same mount', async () => {
    const { here, local } = await makePlace()
    await (await openIn(here)).kill()
    const manifest = join(local, manifestIn(local))
    const { ino } = fs.statSync(manifest)
    const db = await open(here)
    // A takeover would have replaced it with a copy.
    expect(fs.statSync(manifest).ino).toBe(ino)
    await db.close()
  })

  const stopBefore = (fileCall, ...request) =>
    async function stop(owner) {
      await owner.call('stopBefore', fileCall)
      return owner.call(...request)
    }
  const stopWhileIdle = async (owner) => {
    owner.signal('SIGSTOP')
    await untilStopped(owner)
    return owner.call('put', 'a', 'late', STRICT)
  }

  test.each([
    ['while idle', 'here', stopWhileIdle],
    ['while idle on the disk itself', 'local', stopWhileIdle],
    ['just before it appends to its log', 'here', stopBefore('writeSync', 'put', 'a', 'late')],
    ['just before it replaces the file VARVE', 'here', stopBefore('rename', 'flush')],
  ])('a writer stopped %s is deposed, acknowledges nothing and changes no file', async (_when, where, stop) => {
    const place = await makePlace()
    const owner = await openIn(place[where])
    const manifest = join(place.local, manifestIn(place.local))
    await owner.call('put', 'a', 2, STRICT)
    // Once a new manifest records the log as synced, the writer is at rest, and recovery has no cause to copy the log.
    await vi.waitFor(() => expect(fs.existsSync(manifest)).toBe(false), 30_000)
    const lateCall = stop(owner).catch((error) => error)
    await untilStopped(owner)

    const successor = await open(place.there)
    await successor.put('c', 3, STRICT)
    await successor.close()
    const files = filesIn(place.local)
    owner.signal('SIGCONT')
    expect((await lateCall)?.message).toContain(DEPOSED)
    await expect(owner.call('get', 'a')).rejects.toMatchObject(locked(DEPOSED))
    await Promise.allSettled([owner.call('close')])
    expect(filesIn(place.local)).toEqual(files)
    expect(Object.fromEntries(await entriesOf(place.local))).toEqual({ a: 2, c: 3 })
  })

  test('a reader does not depose a silent writer, and is told when that writes again', async () => {
    const { here, there } = await makePlace()
    const owner = await openIn(here)
    owner.signal('SIGSTOP')
    const reader = await open(there, READ_ONLY)
    owner.signal('SIGCONT')
    await owner.call('put', 'a', 2)
    await owner.call('compact')
    await vi.waitFor(() => expect(reader.get('a')).rejects.toMatchObject(locked('changed by a writer')), 30_000)
    await reader.close()
  })

  test.each(['here', 'local'])('a blocked writer (%s) keeps the lock against its own machine', async (where) => {
    const path = (await makePlace())[where]
    const owner = await openIn(path)
    const blocked = owner.call('block', LONGER_THAN_THE_LEASE_MS)
    await expect(open(path)).rejects.toMatchObject(locked(`in process ${owner.pid}`))
    await blocked
    await owner.call('put', 'a', 2, STRICT)
    await owner.call('close')
    expect(await entriesOf(path)).toEqual([['a', 2]])
  })

  test.runIf(release)('a writer of the first release keeps this one out', async () => {
    const { here, there, local } = await makePlace()
    const old = await openIn(await markAsFormat1(here), {}, release)
    for (const path of [there, local]) await expect(open(path)).rejects.toMatchObject(locked(path))
    await old.kill()
    expect(await entriesOf(there)).toEqual([['a', 1]])
  })

  test.runIf(release)('a writer stops when the first release, which knows no lease, pushes in', async () => {
    const { here, there } = await makePlace()
    const owner = await openIn(here)
    await start(release).call('open', await markAsFormat1(there))
    await vi.waitFor(() => expect(owner.call('get', 'a')).rejects.toMatchObject(locked(DEPOSED)), 30_000)
  })
})
