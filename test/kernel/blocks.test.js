import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { loadKernel } from '../../src/addons/block-merge/index.ts'
import { compareBytes } from '../../src/base/bytes.ts'
import { packBlock, unpackSnappy } from '../../src/kernel/blocks.ts'
import { startKernel } from '../../src/kernel/load.ts'
import { bytesOf, fromHex, textOf, toHex } from '../support/bytes.js'
import { noise, SEEDED } from '../support/random.js'

const blocks = await loadKernel()
const kernel = await startKernel()

const APPLE = { key: bytesOf('apple'), sequence: 2, type: 'put', value: bytesOf('red') }
const APPLY = { key: bytesOf('apply'), sequence: 1, type: 'delete', value: bytesOf('') }
const BOTH = fromHex('00 0d 03 6170706c65 0102000000000000 726564  04 09 00 79 0001000000000000  00000000 01000000')

/** Copies of `bytes` with a few changed, and perhaps cut short. */
const damaged = (bytes) =>
  fc
    .tuple(fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1 }), fc.nat(4 * bytes.length))
    .map(([changes, length]) => Object.assign(bytes.slice(), Object.fromEntries(changes)).subarray(0, length))

describe('a block', () => {
  test("has RocksDB's bytes", () => {
    expect(blocks.encodeBlocks([APPLE, APPLY]).map(toHex)).toEqual([toHex(BOTH)])
    expect(blocks.decodeBlock(BOTH)).toEqual([APPLE, APPLY])
    expect(blocks.decodeBlock(fromHex('00000000 01000000'))).toEqual([])
  })

  test('stores a whole key at each restart, and lists the restarts', () => {
    const second = '00 0d 00 6170706c79 0001000000000000'
    const expected = fromHex(`${toHex(BOTH.subarray(0, 19))} ${second} 00000000 13000000 02000000`)
    expect(blocks.encodeBlocks([APPLE, APPLY], { restartInterval: 1 }).map(toHex)).toEqual([toHex(expected)])
  })

  test("is read where a shared prefix reaches into the key's trailer", () => {
    const block = fromHex('00 09 01 6b 0102000000000000 62  02 07 01 01000000000000 61  00000000 01000000')
    const read = blocks.decodeBlock(block).map(({ key, sequence, value }) => [textOf(key), sequence, textOf(value)])
    expect(read).toEqual([
      ['k', 2, 'b'],
      ['k', 1, 'a'],
    ])
  })

  test('gives back what went in, at any size and restart interval', () => {
    const bytes = fc
      .tuple(fc.constantFrom(0, 0, 15, 119, 127, 128, 513, 16_384), fc.uint8Array({ maxLength: 4 }))
      .map(([length, tail]) => new Uint8Array(Buffer.concat([Buffer.alloc(length, 7), tail])))
    const type = fc.constantFrom('put', 'merge', 'delete')
    const entry = fc.record({ key: bytes, sequence: fc.maxSafeNat(), type, value: bytes })
    const entries = fc.uniqueArray(entry, { selector: ({ sequence }) => sequence, maxLength: 40, size: 'max' })
    const options = fc.record({ blockBytes: fc.constantFrom(1, 300, 1e6), restartInterval: fc.constantFrom(1, 3, 16) })
    const flat = (list) => list.map(({ key, sequence, type, value }) => [toHex(key), sequence, type, toHex(value)])
    const check = (given, sizes) => {
      given.sort((a, b) => compareBytes(a.key, b.key) || b.sequence - a.sequence)
      expect(flat(blocks.encodeBlocks(given, sizes).flatMap(blocks.decodeBlock))).toEqual(flat(given))
    }
    fc.assert(fc.property(entries, options, check), SEEDED)
  })

  test('that is damaged is read or refused, and the kernel goes on working', () => {
    const entries = Array.from({ length: 20 }, (_, i) => ({ ...APPLE, key: bytesOf(`apple${10 + i}`) }))
    const [sound] = blocks.encodeBlocks(entries, { restartInterval: 4 })
    const outcomes = new Set()
    for (const block of fc.sample(damaged(sound), { ...SEEDED, numRuns: 3000 })) {
      for (const read of [() => blocks.decodeBlock(block), () => blocks.mergeBlockPair(block, sound)]) {
        try {
          outcomes.add(Array.isArray(read()))
        } catch (error) {
          outcomes.add(error.code ?? error)
        }
      }
    }
    expect(outcomes).toEqual(new Set([true, 'VARVE_CORRUPT']))
    expect(blocks.mergeBlockPair(sound, sound).flatMap(blocks.decodeBlock)).toEqual(entries)
  })
})

test('the trailer is the compression and the low half of the xxHash64 of the block and that byte', () => {
  expect(toHex(packBlock(kernel, bytesOf('123456789')))).toBe('313233343536373839' + '00' + '78a3631b')
  expect(kernel.checksum(bytesOf('123456789\x01'))).toBe(0x83801f6e)
  expect(kernel.checksum(bytesOf(''))).toBe(0x51d8e999)
})

describe('Snappy', () => {
  const unpack = (hex) => unpackSnappy(kernel, fromHex(hex))

  test.each([
    ['nothing', '00', ''],
    ['a literal', '03 08 616263', 'abc'],
    ['literals with lengths of one to four bytes', '04 f000 61 f40000 62 f8000000 63 fc00000000 64', 'abcd'],
    ['a short copy that overlaps itself', '09 04 6162 0d02', 'ababababa'],
    ['a copy with a 16-bit distance', '05 08 616263 06 0300', 'abcab'],
    ['a copy with a 32-bit distance', '05 08 616263 07 02000000', 'abcbc'],
  ])('reads %s', (_, hex, text) => {
    expect(textOf(unpack(hex))).toBe(text)
  })

  test.each([
    ['no length', ''],
    ['a length that the stream cannot reach', 'ffffffff0f 00 61'],
    ['too little output', '04 08 616263'],
    ['too much output', '02 08 616263'],
    ['a literal past the end', '03 08 6162'],
    ['a literal of 2^32 bytes', '01 fcffffffff 61'],
    ['a distance of zero', '05 00 61 0100'],
    ['a distance before the start', '05 00 61 0102'],
    ['a copy that is cut short', '05 00 61 0e01'],
  ])('refuses %s', (_, hex) => {
    expect(unpack(hex)).toBeUndefined()
  })

  test('gives back what it packed, across its 64 KiB pieces', () => {
    const lengths = fc.constantFrom(1, 4, 12, 60, 61, 64, 65, 68, 256, 257, 2048, 65_536, 70_000)
    const stretch = fc.tuple(lengths, lengths, fc.nat(3)).map(([length, period, seed]) => {
      return Buffer.alloc(length, noise(Math.min(period, length), seed))
    })
    const check = (stretches) => {
      // The zeros make compression pay, whatever precedes them.
      const plain = Buffer.concat([...stretches, Buffer.alloc(Buffer.concat(stretches).length + 64)])
      const packed = packBlock(kernel, plain, 'snappy')
      expect(packed.at(-5)).toBe(1)
      expect(plain.equals(unpackSnappy(kernel, packed.subarray(0, -5)))).toBe(true)
    }
    fc.assert(fc.property(fc.array(stretch), check), SEEDED)
  })

  test('is left out where it saves less than an eighth', () => {
    const plain = Buffer.concat([noise(4000), Buffer.alloc(400)])
    expect(toHex(packBlock(kernel, plain, 'snappy'))).toBe(toHex(packBlock(kernel, plain, 'none')))
  })

  test('never gives more or less than a damaged stream claims', () => {
    const stream = packBlock(kernel, bytesOf('to be or not to be, '.repeat(6)), 'snappy').slice(0, -5)
    const check = (bytes) => [undefined, bytes[0]].includes(unpackSnappy(kernel, bytes)?.length) || bytes[0] > 127
    fc.assert(fc.property(damaged(stream), check), { ...SEEDED, numRuns: 3000 })
  })
})
