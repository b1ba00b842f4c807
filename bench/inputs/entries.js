// An entry is named by its rank in key order. Stored keys are the even numbers, so that odd ones lie between them.
// Strings are made from character codes: a concatenation would be flattened later, inside someone's timing.
import { scatter, seeded } from './random.js'

export const MiB = 2 ** 20
export const KEY_BYTES = 16
export const VALUE_BYTES = 100
export const BATCH_ENTRIES = 1000

const keyCodes = new Array(KEY_BYTES).fill(0)
const valueCodes = new Array(VALUE_BYTES).fill(0)

function decimal(number) {
  for (let at = KEY_BYTES - 1; at >= 0; at--) {
    keyCodes[at] = 48 + (number % 10)
    number = (number / 10) | 0
  }
  return String.fromCharCode(...keyCodes)
}

export const storedKey = (rank) => decimal(rank * 2)
export const absentKey = (rank) => decimal(rank * 2 + 1)

/** Fifty random printable characters, twice, so that it compresses to about half. */
export function textValue(rank) {
  const half = VALUE_BYTES / 2
  for (let at = 0; at < half; at++) {
    valueCodes[at] = 32 + (scatter(rank * half + at) % 95)
    valueCodes[at + half] = valueCodes[at]
  }
  return String.fromCharCode(...valueCodes)
}

const CITIES = ['Lisbon', 'Osaka', 'Nairobi', 'Quito', 'Tallinn']
const TAGS = ['new', 'trial', 'paid', 'admin', 'beta', 'invited']

function objectValue(rank) {
  const below = seeded(rank)
  const name = below(2 ** 32).toString(36)
  const user = {
    id: rank,
    name,
    email: `${name}@example.com`,
    active: below(2) === 0,
    balance: below(1e6) / 100,
    tags: [TAGS[below(TAGS.length)], TAGS[below(TAGS.length)]],
    address: { city: CITIES[below(CITIES.length)], postcode: 10000 + below(90000) },
  }
  return JSON.parse(JSON.stringify(user))
}

const encoder = new TextEncoder()
const bytesValue = (rank) => encoder.encode(textValue(rank))
const sameBytes = (a, b) => a?.length === b.length && b.every((byte, at) => a[at] === byte)

/** For what JSON holds. A check that is much slower than a get would leave little of a row's time to the gets. */
export function sameData(a, b) {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b
  const names = Object.keys(b)
  return Object.keys(a).length === names.length && names.every((name) => sameData(a[name], b[name]))
}

/** `mark` is a number that is cheap enough to take from each value inside a timed scan. */
export const VALUE_KINDS = {
  text: { make: textValue, mark: (value) => value.length + value.charCodeAt(7), same: (a, b) => a === b },
  object: { make: objectValue, mark: (value) => value.id, same: sameData },
  bytes: { make: bytesValue, mark: (value) => value.length + value[7], same: sameBytes },
}
