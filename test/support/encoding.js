import fc from 'fast-check'
import { ByteWriter } from '../../src/base/byte-writer.ts'

export const SEEDED = { seed: 20_240_611, numRuns: 400 }

/** Encodes after other bytes, into a writer that has to grow, as a batch does. */
export function encode(encoding, value, method = 'write') {
  const out = new ByteWriter(2)
  out.byte(0xee)
  encoding[method](value, out)
  return out.copy().slice(1)
}

/** Decodes from the middle of a buffer, and then overwrites it, so that a view of it would show. */
export function decode(encoding, bytes) {
  const memory = new Uint8Array(bytes.length + 6)
  memory.set(bytes, 3)
  const value = encoding.read(memory, 3, 3 + bytes.length)
  memory.fill(0xaa)
  return value
}

export const roundTrip = (encoding, value) => decode(encoding, encode(encoding, value))

export function thrown(action) {
  try {
    action()
  } catch (error) {
    return error
  }
  return { code: 'nothing was thrown' }
}

export function nested(depth, wrap = (inner) => [inner], innermost = 1) {
  let value = innermost
  for (let i = 0; i < depth; i++) value = wrap(value)
  return value
}

/** Few distinct units, at each edge of the formats, so that shared prefixes and lone surrogates are common. */
const EDGE_UNITS = [0, 1, 2, 0x61, 0x7f, 0x80, 0xff, 0x100, 0x3fff, 0x4000, 0xd83d, 0xde00, 0xfeff, 0xffff]
export const edgeString = fc.string({
  unit: fc.constantFrom(...EDGE_UNITS.map((unit) => String.fromCharCode(unit))),
  maxLength: 4,
})

export const tupleKey = fc.letrec((tie) => ({
  key: fc.oneof(
    { maxDepth: 3 },
    edgeString,
    fc.integer({ min: -2, max: 2 }),
    fc.double({ noNaN: true }).map((number) => number + 0),
    fc.date({ noInvalidDate: true }),
    fc.array(fc.constantFrom(0, 1, 2, 0x80, 0xc0, 0xff), { maxLength: 3 }).map((bytes) => new Uint8Array(bytes)),
    { arbitrary: fc.array(tie('key'), { maxLength: 3 }), weight: 3 },
  ),
})).key

export const structuredValue = fc
  .anything({
    key: fc.oneof(edgeString, fc.string(), fc.constantFrom('__proto__', 'constructor', '0')),
    stringUnit: 'binary',
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withTypedArray: true,
  })
  .filter((value) => value !== undefined)
