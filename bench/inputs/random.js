/** Scatters the bits of a 32-bit integer. */
export function scatter(x) {
  x = Math.imul(x ^ (x >>> 16), 0x7feb352d)
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b)
  return (x ^ (x >>> 16)) >>> 0
}

/** Returns `below(n)`, which draws integers from 0 to n - 1. The same seed gives the same draws. */
export function seeded(seed) {
  let state = scatter(seed) | 0
  return (n) => {
    state = (state + 0x9e3779b9) | 0
    return Math.floor((scatter(state) / 2 ** 32) * n)
  }
}

/** A fixed shuffle of 0 to count - 1, as a function, so that it takes no memory. */
export function shuffle(count) {
  const bits = Math.max(2, Math.ceil(Math.log2(count)))
  const mask = 2 ** bits - 1
  return (x) => {
    // Each step is one-to-one on `bits` bits, so repeating until the result is in range is one-to-one too.
    do {
      for (let round = 0; round < 3; round++) {
        x = (Math.imul(x, 0x2c1b3c6d) + 0x297a2d39) & mask
        x ^= x >>> (bits >> 1)
      }
    } while (x >= count)
    return x
  }
}

/** Draws from 0 to count - 1 with a chance proportional to 1 / (n + 1) ^ 0.99, YCSB's default skew. */
export function zipfian(count, below) {
  const cumulative = new Float64Array(count)
  let total = 0
  for (let n = 0; n < count; n++) {
    total += (n + 1) ** -0.99
    cumulative[n] = total
  }
  return () => {
    const point = (below(2 ** 32) / 2 ** 32) * total
    let low = 0
    let high = count - 1
    while (low < high) {
      const middle = (low + high) >>> 1
      if (cumulative[middle] < point) low = middle + 1
      else high = middle
    }
    return low
  }
}
