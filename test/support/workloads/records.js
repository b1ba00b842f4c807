import { Random } from '../random.js'

/** Sorted entries whose text draws on a vocabulary that is too large for one block to repeat, as real records do. */
export function records(count, seed = 1) {
  const random = new Random(seed)
  const words = Array.from({ length: 300 }, () => random.text(8 + random.below(20)))
  return Array.from({ length: count }, (_, i) => [
    `k${String(i).padStart(6, '0')}`,
    JSON.stringify({ id: i, title: random.pick(words), tags: [random.pick(words), random.pick(words)] }),
  ])
}
