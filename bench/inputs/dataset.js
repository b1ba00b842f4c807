import { absentKey, BATCH_ENTRIES, KEY_BYTES, storedKey } from './entries.js'
import { shuffle } from './random.js'

export function expect(holds, what) {
  if (!holds) throw new Error(`Wrong result: ${what}`)
}

/** The entries of one store, held in memory: the inputs of its writes and the model that its reads must match. */
export class Dataset {
  #kind
  #added = 0

  /** `kind` makes, marks and compares the values, as in entries.js. */
  constructor(count, kind) {
    this.#kind = kind
    this.count = count
    this.rankAt = shuffle(count)
    this.values = Array.from({ length: count }, (_, rank) => this.#kind.make(rank))
  }

  /** Every entry once, in random order, as batches of `[key, value]`. */
  *batches() {
    for (let start = 0; start < this.count; start += BATCH_ENTRIES) {
      yield Array.from({ length: Math.min(BATCH_ENTRIES, this.count - start) }, (_, offset) => {
        const rank = this.rankAt(start + offset)
        return [storedKey(rank), this.#kind.make(rank)]
      })
    }
  }

  /** An entry between the stored ones. Once the gaps are used up, keys come round again with other values. */
  newEntry() {
    const lap = Math.floor(this.#added / this.count)
    const position = this.#added++ % this.count
    return [absentKey(this.rankAt(position)), this.values[(position + lap) % this.count]]
  }

  expectValue(key, actual, expected) {
    if (!this.#kind.same(actual, expected)) expect(false, `the value of ${key}`)
  }

  /** A checksum of the entries given to `visit`, which depends on their order. */
  digest() {
    const { mark } = this.#kind
    const digest = {
      sum: 0,
      visit(key, value) {
        digest.sum = (digest.sum * 31 + key.charCodeAt(KEY_BYTES - 1) + mark(value)) & 0xffffff
      },
    }
    return digest
  }

  /** What `digest` comes to after the given ranges of `length` stored entries. */
  expectedSum(firstRanks, length) {
    const digest = this.digest()
    const keysByLastDigit = [0, 1, 2, 3, 4].map(storedKey)
    for (const first of firstRanks) {
      for (let rank = first; rank < first + length; rank++) digest.visit(keysByLastDigit[rank % 5], this.values[rank])
    }
    return digest.sum
  }
}
