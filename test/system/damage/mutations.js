// Seeded damage for fuzzing. VARVE_FUZZ=100 runs a hundred times as many cases.
import { randomFrom } from '../../support/random.js'

export const SCALE = Number(process.env.VARVE_FUZZ ?? 1)
const EDGE_BYTES = [0, 1, 0x7f, 0x80, 0xfe, 0xff]
const HUGE_VARINT = [0xff, 0xff, 0xff, 0xff, 0x0f]

/** `count` cases of `[label, below]`, for `faultsAmong`. */
export function* seeds(count) {
  for (let seed = 0; seed < count * SCALE; seed++) yield [`seed ${seed}`, randomFrom(seed)]
}

/** A copy of the same length with one to three changes, of the kinds that upset lengths and counts. */
export function mutated(bytes, below) {
  const copy = bytes.slice()
  for (let changes = 1 + below(3); changes > 0; changes--) {
    const at = below(copy.length)
    const from = below(copy.length)
    const choices = [
      [below(256)],
      [EDGE_BYTES[below(EDGE_BYTES.length)]],
      [copy[at] + 1],
      [copy[at] - 1],
      HUGE_VARINT,
      copy.slice(from, from + 1 + below(12)),
    ]
    copy.set(choices[below(choices.length)].slice(0, copy.length - at), at)
  }
  return copy
}

/** As `mutated`, and one time in four cut short as well. */
export function mutatedOrCut(bytes, below) {
  return mutated(bytes, below).subarray(0, below(4) ? bytes.length : 1 + below(bytes.length))
}
