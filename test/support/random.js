/** The tests' one source of chance, so that a seed replays exactly. */
export class Random {
  #state

  constructor(seed) {
    this.#state = Math.imul(seed + 1, 0x2c1b3c6d)
  }

  fraction() {
    this.#state = (this.#state + 0x9e3779b9) | 0
    let mixed = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b)
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35)
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32
  }

  below(count) {
    return Math.floor(this.fraction() * count)
  }

  chance(share) {
    return this.fraction() < share
  }

  pick(items) {
    return items[this.below(items.length)]
  }

  /** One of the names of `weights`. */
  weighted(weights) {
    const entries = Object.entries(weights)
    let left = this.fraction() * entries.reduce((sum, [, weight]) => sum + weight, 0)
    for (const [name, weight] of entries) {
      left -= weight
      if (left < 0) return name
    }
  }

  /** Letters that do not compress. */
  text(length) {
    const letters = Buffer.allocUnsafe(length)
    for (let i = 0; i < length; i++) letters[i] = 48 + this.below(75)
    return letters.latin1Slice()
  }
}

/** Gives `below(count)`, for a test that needs only whole numbers. */
export function randomFrom(seed) {
  const random = new Random(seed)
  return (count) => random.below(count)
}

/** Bytes that do not compress. */
export function noise(length, seed = 1) {
  const random = new Random(seed)
  return new Uint8Array(length).map(() => random.below(256))
}

/** Settings for fast-check. */
export const SEEDED = { seed: 20_240_229 }
