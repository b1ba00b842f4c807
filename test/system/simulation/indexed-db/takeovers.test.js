import { pathToFileURL } from 'node:url'
import { describe, expect, onTestFinished, test } from 'vitest'
import { hasRelease, writeRelease } from '../../../support/release.js'
import { makeDirectory, removeDirectory } from '../../../support/temp.js'
import { Machine } from '../machine/machine.js'
import { CREATE, LOG, logBytesIn, runBare, runTakeover } from './takeovers.js'

const LOCKED = { code: 'VARVE_LOCKED' }

async function startLog(storage) {
  const volume = await storage.open(CREATE)
  const writer = await volume.create(LOG)
  await writer.append(new Uint8Array(5))
  return { volume, writer }
}

test('whatever a deposed owner acknowledges, its successor has', async () => {
  for (let seed = 0; seed < 300; seed++) await runTakeover(seed)
})

test('a takeover that found no space sets its mark with its first write', async () => {
  const machine = new Machine(1, 'indexeddb')
  await runBare(machine, async (storage) => {
    const { writer } = await startLog(storage)
    machine.leaveFree(0)
    const successor = await storage.open(CREATE)
    await expect(successor.create('000002.wal')).rejects.toMatchObject({ code: 'VARVE_FULL' })
    machine.leaveFree(Infinity)
    await successor.create('000002.wal')
    await expect(writer.append(new Uint8Array(1))).rejects.toMatchObject(LOCKED)
  })
})

test('a log that was closed leaves no mark', async () => {
  const machine = new Machine(2, 'indexeddb')
  await runBare(machine, async (storage) => {
    await (await startLog(storage)).writer.close()
    await (await storage.open(CREATE)).remove(LOG)
  })
  expect(machine.disk.records.map(({ key }) => key)).toEqual([0])
})

describe.runIf(hasRelease())('beside version 0.1', () => {
  async function releasedStorage() {
    const folder = makeDirectory()
    onTestFinished(() => removeDirectory(folder))
    const { indexedDbStorage } = await import(
      pathToFileURL(await writeRelease(folder, 'src/storage/indexed-db/storage.ts'))
    )
    return indexedDbStorage('simulated', { lock: false })
  }

  test('its owner is deposed, and can add nothing', async () => {
    const released = await releasedStorage()
    await runBare(new Machine(3, 'indexeddb'), async (storage) => {
      const { writer } = await startLog(released)
      await storage.open(CREATE)
      await expect(writer.append(new Uint8Array(1))).rejects.toMatchObject(LOCKED)
      expect(await logBytesIn(await storage.open(CREATE))).toBe(5)
    })
  })

  // It then refuses the format, and so neither reads nor removes the log.
  test('its takeover ends the owner at the next other commit, and hides none of the small appends before that', async () => {
    const released = await releasedStorage()
    await runBare(new Machine(4, 'indexeddb'), async (storage) => {
      const { volume, writer } = await startLog(storage)
      await released.open(CREATE)
      await writer.append(new Uint8Array(1))
      await expect(volume.create('000002.sst')).rejects.toMatchObject(LOCKED)
      expect(await logBytesIn(await storage.open(CREATE))).toBe(6)
    })
  })
})
