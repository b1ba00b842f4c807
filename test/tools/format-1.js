import { cpSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { EVERY_TAG, INCOMPRESSIBLE } from '../fixtures/format-1-options.js'
import { tempDirectory } from '../support/temp.js'

const DIRECTORY = fileURLToPath(new URL('../fixtures/format-1', import.meta.url))

export const FORMAT_1_ARCHIVE = new Uint8Array(readFileSync(`${DIRECTORY}.varve`))

export function copyOfFormat1() {
  const copy = tempDirectory()
  cpSync(DIRECTORY, copy, { recursive: true })
  return copy
}

const writtenTo = (place) => [
  [`${place}:expiring`, 1, 2000],
  [`${place}:large`, `${place} `.padEnd(5).repeat(1000), undefined],
  [`${place}:large-expiring`, 'brief'.repeat(1000), 3000],
  [`${place}:put`, `in ${place}`, undefined],
]

/** By keyspace, in order: each key, its value and its expiry. */
export const FORMAT_1_ENTRIES = {
  '': [
    ['', 'the empty key', undefined],
    ...writtenTo('last'),
    ...writtenTo('log'),
    ...Array.from({ length: 40 }, (_, i) => [`row:${i + 10}`, `the value of row ${i + 10}`, undefined]),
    ['tags', EVERY_TAG, undefined],
    ...writtenTo('zero'),
  ],
  hits: [
    ['limited', 30, 4000],
    ['total', 3, undefined],
  ],
  text: [['trail', `${'start'.repeat(1000)}/last/zero/log`, undefined]],
  raw: [
    [Uint8Array.of(0, 255), new Uint8Array(0), undefined],
    [Uint8Array.of(1), INCOMPRESSIBLE, undefined],
  ],
  pairs: [[[-1.5, new Date(5), 'é\0€😀', Uint8Array.of(0, 1, 2), []], { json: [1, null] }, undefined]],
  custom: [['c0de', '0f0f0f', undefined]],
}

export async function entriesByKeyspace(db) {
  const found = {}
  for (const name of ['', ...(await db.stats()).keyspaces]) {
    const space = name ? db.keyspace(name) : db
    const keys = await space.keys().toArray()
    found[name] = await Promise.all(keys.map(async (key) => [key, await space.get(key), await space.expiresAt(key)]))
  }
  return found
}
