import { expect, test } from 'vitest'
import { loadKernel } from '../../src/addons/block-merge/index.ts'
import { rejectsWith, throwsWith } from '../support/api.js'
import { bytesOf, fromHex, textOf } from '../support/bytes.js'
import { OPERATORS } from './support.js'

const kernel = await loadKernel()
const ENTRY = { key: bytesOf('k'), sequence: 1, type: 'put', value: bytesOf('v') }
const [BLOCK] = kernel.encodeBlocks([ENTRY])

const encoding = (change) => () => kernel.encodeBlocks([{ ...ENTRY, ...change }])
const merging = (options) => () => kernel.mergeBlockPair(BLOCK, BLOCK, options)

test.each([
  ['entries that are no list', () => kernel.encodeBlocks(7), 'INVALID_ARGUMENT', 'entries'],
  ['a missing entry', () => kernel.encodeBlocks([null]), 'INVALID_ARGUMENT', 'key'],
  ['a string as a key', encoding({ key: 'k' }), 'INVALID_ARGUMENT', 'key'],
  ['a key past the limit', encoding({ key: new Uint8Array(65_537) }), 'TOO_LARGE', 'key'],
  ['a missing value', encoding({ value: undefined }), 'INVALID_ARGUMENT', 'value'],
  ['a negative sequence', encoding({ sequence: -1 }), 'INVALID_ARGUMENT', 'sequence'],
  ['a fraction as a sequence', encoding({ sequence: 1.5 }), 'INVALID_ARGUMENT', 'sequence'],
  ['an unsafe sequence', encoding({ sequence: 2 ** 53 }), 'INVALID_ARGUMENT', 'sequence'],
  ['an unknown type', encoding({ type: 'set' }), 'INVALID_ARGUMENT', 'type'],
  ['the same version twice', () => kernel.encodeBlocks([ENTRY, ENTRY]), 'INVALID_ARGUMENT', 'Entry 1'],
  ['no restarts', () => kernel.encodeBlocks([], { restartInterval: 0 }), 'INVALID_ARGUMENT', 'restartInterval'],
  ['a misspelt block option', () => kernel.encodeBlocks([], { blockSize: 1 }), 'INVALID_ARGUMENT', 'blockSize'],
  ['a string as a block', () => kernel.decodeBlock('block'), 'INVALID_ARGUMENT', 'block'],
  ['a block of no bytes', () => kernel.decodeBlock(new Uint8Array()), 'CORRUPT', 'block'],
  ['a block of no bytes in a run', () => kernel.mergeBlockPair(BLOCK, new Uint8Array()), 'CORRUPT', 'Run 1'],
  ['one block of a pair', () => kernel.mergeBlockPair(BLOCK), 'INVALID_ARGUMENT', 'block'],
  ['runs that are no list', () => kernel.mergeBlocks(), 'INVALID_ARGUMENT', 'runs'],
  ['a block in place of a run', () => kernel.mergeBlocks([BLOCK]), 'INVALID_ARGUMENT', 'run'],
  ['a misspelt merge option', merging({ snapshot: [1] }), 'INVALID_ARGUMENT', 'snapshot'],
  ['a snapshot that is no number', merging({ snapshots: ['1'] }), 'INVALID_ARGUMENT', 'snapshot'],
  ['a flag that is no boolean', merging({ bottommost: 1 }), 'INVALID_ARGUMENT', 'bottommost'],
  ['blocks of no size', merging({ blockBytes: 0 }), 'INVALID_ARGUMENT', 'blockBytes'],
  ['an operator without a full merge', merging({ mergeOperator: { name: 'x' } }), 'INVALID_ARGUMENT', 'fullMerge'],
])('refuses %s, and goes on working', (_, call, kind, words) => {
  throwsWith(call, kind, words)
  expect(kernel.mergeBlockPair(BLOCK, BLOCK).flatMap(kernel.decodeBlock)).toEqual([ENTRY])
})

test.each(['03', '07', '0f', '11', 'ff'])('refuses an entry of stored type %s, in a block and in a run', (type) => {
  const block = fromHex(`00 09 01 6b ${type}02000000000000 62  00000000 01000000`)
  throwsWith(() => kernel.decodeBlock(block), 'CORRUPT')
  throwsWith(() => kernel.mergeBlockPair(BLOCK, block), 'CORRUPT', 'Run 1')
})

test('loadKernel takes nothing but a module', () =>
  rejectsWith(loadKernel('kernel.wasm'), 'INVALID_ARGUMENT', 'Module'))

test('entries may come from a generator that reuses its buffer, and results outlive later calls', () => {
  function* entries() {
    const buffer = new Uint8Array(1)
    for (; buffer[0] < 100; buffer[0]++) yield { ...ENTRY, key: buffer, value: buffer }
  }
  const [block] = kernel.encodeBlocks(entries())
  const decoded = kernel.decodeBlock(block)
  kernel.encodeBlocks([{ ...ENTRY, value: new Uint8Array(2 ** 24) }])
  expect(decoded.map(({ key, value }) => [...key, ...value])).toEqual(Array.from({ length: 100 }, (_, i) => [i, i]))
  expect(kernel.decodeBlock(block)).toEqual(decoded)
})

test('an operator may use the kernel that calls it', () => {
  const fullMerge = (...parts) => {
    kernel.mergeBlocks([kernel.encodeBlocks([{ ...ENTRY, value: new Uint8Array(2 ** 25) }])])
    return OPERATORS.append.fullMerge(...parts)
  }
  const [operand] = kernel.encodeBlocks([
    { ...ENTRY, sequence: 2, type: 'merge' },
    { ...ENTRY, key: bytesOf('l') },
  ])
  const merged = kernel.mergeBlockPair(BLOCK, operand, { mergeOperator: { name: 'nested', fullMerge } })
  expect(merged.flatMap(kernel.decodeBlock).map(({ key, value }) => textOf(key) + textOf(value))).toEqual(['kvv', 'lv'])
})

test('a thousand runs, and keys of the largest size, are merged', () => {
  const keyOf = (i) => (i < 998 ? Uint8Array.of(i >> 8, i & 255) : new Uint8Array(65_535 + i - 998).fill(255))
  const entries = Array.from({ length: 1000 }, (_, i) => ({ ...ENTRY, key: keyOf(i) }))
  const merged = kernel.mergeBlocks(entries.map((entry) => kernel.encodeBlocks([entry])).reverse())
  expect(Buffer.concat(merged).equals(Buffer.concat(kernel.encodeBlocks(entries)))).toBe(true)
})
