// Kills real writers on a real directory, one after another, and checks what each has left.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { open } from '../../../../src/index.ts'
import { Random } from '../../../support/random.js'
import { withOperations } from '../machine/state.js'
import { batchOf, OPTIONS } from './kill-writes.js'

/** Resolves to the last count that the writer printed. */
async function killOne(writer, directory, seed, mayKillInOpen) {
  const random = new Random(seed)
  const child = spawn(process.execPath, [writer, directory, seed], { stdio: ['ignore', 'pipe', 'inherit'] })
  let linesLeft = mayKillInOpen && random.chance(0.15) ? 1 : 2 + random.below(300)
  let acknowledged = 0
  createInterface(child.stdout).on('line', (line) => {
    acknowledged = Number(line)
    if (--linesLeft === 0) setTimeout(() => child.kill('SIGKILL'), random.below(60))
  })
  const [, signal] = await once(child, 'close')
  assert.equal(signal, 'SIGKILL', 'the writer ended by itself')
  return acknowledged
}

/** `writer` is the path of kill-writer.js, bundled. Yields the number of batches after each kill. */
export async function* killWriters(writer, directory, firstSeed) {
  let state = new Map()
  for (let seed = firstSeed, applied = 0; ; seed++) {
    const acknowledged = await killOne(writer, directory, seed, applied > 0)
    // Reading only, so that the next writer meets what the kill has left.
    const db = await open(directory, { ...OPTIONS, readOnly: true })
    const count = await db.keyspace('sums').get('batches')
    const found = new Map()
    for await (const [key, value] of db.entries()) found.set(`/${key}`, value)
    for await (const [key, value] of db.keyspace('sums').entries()) found.set(`sums/${key}`, value)
    await db.close()

    assert(count >= Math.max(acknowledged, applied), `${count} batches are left of ${acknowledged || applied}`)
    state = withOperations(state, Array.from({ length: count - applied }, () => batchOf(applied++)).flat(), 0)
    assert.deepEqual(found, new Map(Array.from(state, ([id, { value }]) => [id, value])))
    yield count
  }
}
