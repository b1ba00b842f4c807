import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decompress, packBlock } from '../../src/kernel/blocks.ts'
import { LZ4 } from '../../src/kernel/constants.ts'
import { startKernel } from '../../src/kernel/load.ts'
import { bytesOf, fromHex, textOf } from '../support/bytes.js'
import { noise, SEEDED } from '../support/random.js'

const kernel = await startKernel()
const unpack = (hex, dictionary = '') => decompress(kernel, LZ4, fromHex(hex), bytesOf(dictionary))

test.each([
  ['nothing', '00 00', '', ''],
  ['literals', '03 30 616263', '', 'abc'],
  ['fifteen literals and more', `10 f0 01 ${'61'.repeat(16)}`, '', 'a'.repeat(16)],
  ['a match that repeats its own output', '0a 32 616263 0300 10 2e', '', 'abcabcabc.'],
  ['a long match', 'a002 1f 61 0100 ff0c 10 2e', '', `${'a'.repeat(287)}.`],
  ['a match in the dictionary', '05 00 0500 10 2e', 'uvwxyz', 'vwxy.'],
  ['a match that runs from the dictionary into the block', '09 13 61 0300 10 2e', 'xyz', 'ayzayzay.'],
])('decodes %s', (_, hex, dictionary, text) => expect(textOf(unpack(hex, dictionary))).toBe(text))

test.each([
  ['an empty stream', '', ''],
  ['a length without sequences', '00', ''],
  ['a distance of zero', '06 10 61 0000 10 2e', ''],
  ['a match before the start', '06 10 61 0200 10 2e', ''],
  ['a match before the dictionary', '06 10 61 0500 10 2e', 'xyz'],
  ['literals that are cut off', '03 30 6162', ''],
  ['a literal length that is cut off', '20 f0', ''],
  ['a distance that is cut off', '05 10 61 01', ''],
  ['a match length that is cut off', '14 1f 61 0100', ''],
  ['a stream that ends in a match', '05 10 61 0100', ''],
  ['more than it claims', '02 30 616263', ''],
  ['less than it claims', '04 30 616263', ''],
  ['a length that it cannot reach', 'ffffff7f 10 61', ''],
])('refuses %s', (_, hex, dictionary) => expect(unpack(hex, dictionary)).toBeUndefined())

test('gives back what it packed, for patterns of every period and across its 64 KiB pieces', () => {
  const part = fc.tuple(fc.integer({ min: 1, max: 40 }), fc.constantFrom(1, 5, 13, 19, 270, 3000, 66_000), fc.nat(3))
  const check = (parts, tailBytes) => {
    const pieces = parts.map(([period, length, seed]) => Buffer.alloc(length, noise(seed ? period : length, seed)))
    // The zeros make compression pay, whatever precedes them.
    const plain = Buffer.concat([...pieces, Buffer.alloc(100 + Buffer.concat(pieces).length), noise(tailBytes)])
    const packed = packBlock(kernel, plain, 'lz4')
    expect(packed.at(-5)).toBe(LZ4)
    expect(plain.equals(decompress(kernel, LZ4, packed.subarray(0, -5)))).toBe(true)
    // Other decoders need the last five bytes as literals.
    expect(plain.subarray(-5).equals(packed.subarray(-10, -5))).toBe(true)
  }
  fc.assert(fc.property(fc.array(part, { maxLength: 6 }), fc.nat(14), check), SEEDED)
})
