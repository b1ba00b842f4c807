import fc from 'fast-check'
import { expect, test } from 'vitest'
import { loadKernel } from '../../src/addons/block-merge/index.ts'
import { compareBytes } from '../../src/base/bytes.ts'
import { throwsWith } from '../support/api.js'
import { bytesOf, textOf, toHex } from '../support/bytes.js'
import { editor } from '../support/editor.js'
import { SEEDED } from '../support/random.js'
import { runTextCases } from '../support/text-cases.js'
import { OPERATORS } from './support.js'

const kernel = await loadKernel()
const SIGNS = { put: '=', merge: '+', delete: '-' }

function parseEntry(word) {
  const [, key, sequence, sign, value] = /^(.*)@(\d+)(.)(.*)$/.exec(word)
  const type = Object.keys(SIGNS).find((name) => SIGNS[name] === sign)
  return { key: bytesOf(key), sequence: Number(sequence), type, value: bytesOf(value) }
}

const show = ({ key, sequence, type, value }) => `${textOf(key)}@${sequence}${SIGNS[type]}${textOf(value)}`
const decode = (blocks) => blocks.flatMap((block) => kernel.decodeBlock(block))
const encode = (line, options) => kernel.encodeBlocks(line.split(' ').map(parseEntry), options)

runTextCases(new URL('./visibility-rules.txt', import.meta.url), {
  merge(lines, { operator, snapshots, bottommost = false }) {
    const options = { bottommost, mergeOperator: OPERATORS[operator], snapshots: snapshots?.split(',').map(Number) }
    const [whole, entryByEntry] = [4096, 1].map((blockBytes) => {
      const runs = lines.map((line) => encode(line, { blockBytes }))
      return decode(kernel.mergeBlocks(runs, { ...options, blockBytes })).map(show)
    })
    expect(entryByEntry).toEqual(whole)
    return whole.join(' ')
  },
})

/** What a reader at `sequence` sees, over the value that every key has in deeper data. */
function readAll(entries, sequence, deeper) {
  const values = {}
  for (const entry of entries.toSorted((a, b) => a.sequence - b.sequence)) {
    const key = toHex(entry.key)
    if (entry.sequence > sequence) break
    const existing = entry.type === 'merge' ? (key in values ? values[key] : deeper) : undefined
    const value = textOf(entry.value)
    values[key] = { put: value, merge: editor.fullMerge(key, existing, [value]), delete: undefined }[entry.type]
  }
  return values
}

const inOrder = (a, b) => compareBytes(a.key, b.key) || b.sequence - a.sequence
const someKey = fc
  .tuple(fc.constantFrom(0, 7, 15, 16, 40), fc.constantFrom(0, 255), fc.uint8Array({ maxLength: 2, max: 1 }))
  .map(([length, byte, tail]) => Uint8Array.of(...Array(length).fill(byte), ...tail))
const someWrite = fc.record({
  key: someKey,
  type: fc.constantFrom('put', 'merge', 'merge', 'delete'),
  value: fc.constantFrom('', 'a', 'b', '<c', '<d', 'e'.repeat(200)).map(bytesOf),
  run: fc.nat(8),
})

test('a merge of any runs changes nothing that a snapshot or a later reader sees, and keeps no more', () => {
  const writes = fc.array(someWrite, { maxLength: 300, size: 'max' })
  const snapshotList = fc.array(fc.nat(300), { maxLength: 4 })
  const check = (written, snapshots, bottommost, blockBytes) => {
    const entries = written.map((write, i) => ({ ...write, sequence: i + 1 })).sort(inOrder)
    const runs = Array.from({ length: 9 }, (_, run) => entries.filter((entry) => entry.run === run))
    const blocks = runs.map((run) => kernel.encodeBlocks(run, { blockBytes }))
    const options = { snapshots, bottommost, blockBytes, mergeOperator: OPERATORS.editor }
    const merged = decode(kernel.mergeBlocks(blocks, options))
    expect(merged.map(show)).toEqual(merged.toSorted(inOrder).map(show))
    const deeper = bottommost ? undefined : 'deeper'
    for (const sequence of [...snapshots, Infinity]) {
      expect(readAll(merged, sequence, deeper)).toEqual(readAll(entries, sequence, deeper))
    }
    const stripeOf = ({ key, sequence }) => `${toHex(key)} ${snapshots.filter((at) => at < sequence).length}`
    const hidden = merged.filter((entry, i) => {
      return (
        i > 0 &&
        stripeOf(merged[i - 1]) === stripeOf(entry) &&
        (entry.type !== 'merge' || merged[i - 1].type !== 'merge')
      )
    })
    expect(hidden).toEqual([])
  }
  fc.assert(fc.property(writes, snapshotList, fc.boolean(), fc.constantFrom(1, 100, 4096), check), SEEDED)
})

test('long runs are merged whole, across many refills and drains', () => {
  const entry = (i) => ({ key: bytesOf(String(1e6 + i)), sequence: i, type: 'put', value: bytesOf(`${i}`.repeat(12)) })
  const all = Array.from({ length: 30_000 }, (_, i) => entry(i))
  const runs = [0, 1, 2].map((run) => kernel.encodeBlocks(all.filter((_, i) => i % 3 === run)))
  expect(kernel.mergeBlocks(runs).map(toHex)).toEqual(kernel.encodeBlocks(all).map(toHex))
})

test.each(['add', 'editor'])('a stack of 20,000 operands keeps its order and its sum under %s', (name) => {
  const operands = Array.from({ length: 20_000 }, (_, i) => (name === 'editor' && i % 3 === 0 ? `<${i}` : `${i}`))
  const entries = operands.map((operand, i) => parseEntry(`k@${i + 1}+${operand}`)).reverse()
  const mergeOperator = OPERATORS[name]
  const combined = kernel.mergeBlocks([kernel.encodeBlocks(entries)], { mergeOperator })
  const merged = decode(kernel.mergeBlocks([combined], { mergeOperator, bottommost: true }))
  const expected = textOf(mergeOperator.fullMerge(undefined, undefined, operands.map(bytesOf)))
  expect(merged.map(show)).toEqual([`k@20000=${expected}`])
})

test('a pair of blocks may give several, and nothing gives none', () => {
  const [[a], [b]] = [encode('a@1=1 c@3=3'), encode('b@2=2 c@4-')]
  const blocks = kernel.mergeBlockPair(a, b, { blockBytes: 1 })
  expect(blocks.map((block) => decode([block]).map(show))).toEqual([['a@1=1'], ['b@2=2'], ['c@4-']])
  expect([kernel.mergeBlocks([]), kernel.mergeBlocks([[], []]), kernel.encodeBlocks([])]).toEqual([[], [], []])
})

test.each([
  ['keys', 'b@1=1', 'a@2=2'],
  ['versions', 'k@1=1', 'k@2=2'],
])('a run whose %s are out of order is refused by its number', (_, first, second) => {
  const runs = [encode('z@1=1'), [...encode(first), ...encode(second)]]
  throwsWith(() => kernel.mergeBlocks(runs), 'CORRUPT', 'Run 1')
  throwsWith(() => encode(`${first} ${second}`), 'INVALID_ARGUMENT', 'Entry 1 is out of order')
})
