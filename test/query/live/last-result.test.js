import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { makeBlob } from '../../../src/encoding/blobs.ts'
import { LastResult } from '../../../src/query/live/last-result.ts'
import { SEEDED } from '../../support/random.js'

/** What the second of two results becomes, or `same` if it would not be delivered. */
function after(first, second) {
  const last = new LastResult()
  expect(last.replace(first)).toBe(true)
  return last.replace(second) ? last.value : 'same'
}

const fileOf = (byte, name = 'a', type = '') => makeBlob(Uint8Array.of(byte), type, { name, lastModified: 1 })

class Hidden {
  #n
  constructor(n) {
    this.#n = n
  }
  get n() {
    return this.#n
  }
}

test('a result keeps its content, whatever came before it', () => {
  const value = fc.anything({ withDate: true, withMap: true, withSet: true, withTypedArray: true, withBigInt: true })
  const check = (shared, old, added) => {
    const fresh = () => structuredClone([added, { shared }, shared])
    expect(isDeepStrictEqual(after(structuredClone([shared, old]), fresh()), fresh())).toBe(true)
    expect(after(fresh(), fresh())).toBe('same')
  }
  fc.assert(fc.property(value, value, value, check), SEEDED)
})

test.each([
  [0, -0],
  [1, '1'],
  [undefined, null],
  [[], {}],
  [{ a: undefined }, {}],
  [{ a: 1, b: 2 }, Object.fromEntries(Object.entries({ b: 2, a: 1 }))],
  [new Date(1), new Date(2)],
  [new Set([1, 2]), new Map([[1, 2]])],
  [Uint8Array.of(1), Int8Array.of(1)],
  [fileOf(1), fileOf(2)],
  [fileOf(1), fileOf(1, 'b')],
  [fileOf(1), fileOf(1, 'a', 'text/plain')],
  [new Blob(['a']), new Blob(['b'])],
  [new Hidden(1), new Hidden(2)],
])('%o and %o differ', (first, second) => {
  expect(after(first, second)).toBe(second)
})

test('rows keep their identity when they move, when they are equal to each other, and inside a Map', () => {
  const rowsOf = (...numbers) => numbers.map((n) => ({ n, tags: [] }))
  const old = rowsOf(1, 2, 2)
  const rows = after(old, rowsOf(0, 2, 2, 1))
  expect(rows.map((row) => old.indexOf(row))).toEqual([-1, 1, 2, 0])
  expect(after(new Map(old.entries()), new Map(rowsOf(9, 1).entries())).get(1)).toBe(old[0])
})

test('neither result is changed, and a change that its receiver made does not hide a new one', () => {
  const last = new LastResult()
  const old = [{ done: false }, { done: null }]
  last.replace(old)
  old[0].done = true
  const fresh = Object.freeze([{ done: true }, { done: null }])
  expect(last.replace(fresh)).toBe(true)
  expect(last.value.map((row) => old.indexOf(row))).toEqual([-1, 1])
})

test('a result may have cycles', () => {
  const treeOf = (name) => {
    const root = { children: [] }
    root.children.push({ name, root }, { data: [1], root })
    return root
  }
  expect(after(treeOf('a'), treeOf('a'))).toBe('same')
  const changed = after(treeOf('a'), treeOf('b'))
  expect(changed.children.map(({ root }) => root === changed)).toEqual([true, true])
})
