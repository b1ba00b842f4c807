import { expect } from '../inputs/dataset.js'
import { MiB, storedKey } from '../inputs/entries.js'
import { seeded, shuffle } from '../inputs/random.js'
import { elapsedMs, perSecond, times, totalWritten, writeAll } from './measure.js'

const VALUE_BYTES = 64 * 1024
const BATCH_VALUES = 16
const POOL_BYTES = 4 * MiB
const OVERWRITES_PER_ENTRY = 3
const CHECKED_VALUES = 100

/** Values are windows on one pool of random bytes: incompressible, and free to make. */
class LargeValues {
  #below = seeded(31)
  #pool = new Uint8Array(POOL_BYTES + VALUE_BYTES).map(() => this.#below(256))
  #offsets

  constructor(count) {
    this.#offsets = new Uint32Array(count)
  }

  #valueOf(rank) {
    return this.#pool.subarray(this.#offsets[rank], this.#offsets[rank] + VALUE_BYTES)
  }

  *batches(count, rankAt) {
    for (let start = 0; start < count; start += BATCH_VALUES) {
      yield times(Math.min(BATCH_VALUES, count - start), (_, offset) => {
        const rank = rankAt(start + offset)
        this.#offsets[rank] = this.#below(POOL_BYTES)
        return [storedKey(rank), this.#valueOf(rank)]
      })
    }
  }

  async check(store) {
    for (let sample = 0; sample < CHECKED_VALUES; sample++) {
      const rank = this.#below(this.#offsets.length)
      expect(Buffer.compare(await store.get(storedKey(rank)), this.#valueOf(rank)) === 0, `large value ${rank}`)
    }
  }
}

export async function largeValues({ contender, host, count, wants, record }) {
  const dataBytes = count * VALUE_BYTES
  const values = new LargeValues(count)
  const store = await contender.open({ values: 'bytes' })
  record('load', perSecond(dataBytes, await elapsedMs(() => writeAll(store, values.batches(count, shuffle(count))))))
  record('settle', await elapsedMs(() => store.settle()))
  record('peak', host.peakBytes())
  await values.check(store)
  if (wants('written')) record('written', totalWritten(await store.stats()) / dataBytes)
  if (wants('space')) {
    const below = seeded(32)
    await writeAll(
      store,
      values.batches(count * OVERWRITES_PER_ENTRY, () => below(count)),
    )
    await store.settle()
    record('space', (await host.storedBytes()) / dataBytes)
    await values.check(store)
  }
  await store.close()
}
