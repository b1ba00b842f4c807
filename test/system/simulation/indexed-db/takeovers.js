// Owners that depose each other on the model of IndexedDB, while the deposed ones go on writing.
import assert from 'node:assert/strict'
import { indexedDbStorage } from '../../../../src/storage/indexed-db/storage.ts'
import { Loop } from '../machine/loop.js'
import { Machine } from '../machine/machine.js'
import { installIndexedDb } from './model.js'

export const CREATE = { create: true, readOnly: false }
export const LOG = '000001.wal'

/** Runs `body(storage, runtime)` as a process that dies at its call number `crashAt`. Resolves to whether it ended. */
export async function runBare({ disk, random }, body, crashAt = Infinity) {
  const loop = new Loop()
  const onCrash = () => Object.assign(loop, { isStopped: true })
  const uninstall = installIndexedDb({ disk, random, loop, onCrash, faultAt: () => crashAt-- === 0 && 'kill' })
  await loop.run(body(indexedDbStorage('simulated', { lock: false }), loop)).finally(uninstall)
  return !loop.isStopped
}

export const logBytesIn = async (volume) => (await volume.list()).find(({ name }) => name === LOG).bytes

/** Resolves to whether the call succeeded. */
const unless = (codes, call) =>
  call.then(
    () => true,
    (error) => (codes.includes(error.code) ? false : Promise.reject(error)),
  )

async function depose(machine, storage, loop) {
  const { random } = machine
  const writer = await (await storage.open(CREATE)).create(LOG)
  let acknowledged = 0
  async function appendSome() {
    for (let left = random.below(6); left > 0; left--) {
      const bytes = new Uint8Array(random.pick([1, 100, 100, 4096, 12_288, 20_000]))
      const appended = random.chance(0.3) ? writer.appendDurably(bytes) : writer.append(bytes)
      if (await unless(['VARVE_LOCKED', 'VARVE_FULL'], appended)) acknowledged += bytes.length
    }
  }
  await appendSome()
  const racing = random.chance(0.5) && appendSome()
  await loop.sleep(random.fraction() * 3)
  if (random.chance(0.3)) machine.leaveFree(0)
  let successor = await storage.open(CREATE)
  await racing
  machine.leaveFree(Infinity)
  if (random.chance(0.5)) await appendSome()
  // A takeover that found no space is completed by the first write, or fails there.
  if (!(await unless(['VARVE_LOCKED'], successor.replace('VARVE', new Uint8Array(1))))) {
    successor = await storage.open(CREATE)
  }
  const found = await logBytesIn(successor)
  if (random.chance(0.3)) await successor.syncFile(LOG)
  if (random.chance(0.3)) successor = await storage.open(CREATE)
  if (random.chance(0.7)) await successor.remove(LOG)
  await appendSome()
  assert(found === acknowledged, `A deposed owner acknowledged ${acknowledged} bytes, and its successor has ${found}.`)
}

/** An error names the seed. */
export async function runTakeover(seed) {
  const machine = new Machine(seed, 'indexeddb')
  try {
    await runBare(machine, (storage, loop) => depose(machine, storage, loop))
  } catch (error) {
    throw new Error(`Seed ${seed}: ${error.message}`, { cause: error })
  }
}
