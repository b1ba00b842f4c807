import factory from '@rdfjs/data-model'
import { Quadstore } from 'quadstore'
import { expect, onTestFinished, test } from 'vitest'
import { LeveldbPersistence } from 'y-leveldb'
import * as Y from 'yjs'
import { VarveLevel } from '../../../src/addons/level/index.ts'
import { tempDirectory } from '../../support/temp.js'
import { levelAt } from './support.js'

const TINY = { memtableBytes: 16_384, tableBytes: 16_384, workers: 0 }

test('quadstore finds, ranges over and deletes quads, also after a reopen', async () => {
  const directory = tempDirectory()
  const node = (name) => factory.namedNode(`urn:${name}`)
  const integer = (n) => factory.literal(`${n}`, factory.namedNode('http://www.w3.org/2001/XMLSchema#integer'))
  const quads = Array.from({ length: 300 }, (_, i) =>
    factory.quad(node(`person-${i}`), node('age'), integer(i), node(`graph-${i % 3}`)),
  )
  const openStore = async () => {
    const store = new Quadstore({ backend: levelAt(directory, TINY), dataFactory: factory })
    await store.open()
    return store
  }

  const first = await openStore()
  await first.multiPut(quads.slice(0, 200))
  for (const quad of quads.slice(200)) await first.put(quad)
  await first.patch(quads[207], factory.quad(node('person-207'), node('name'), factory.literal('Zoë', 'fr')))
  await first.multiDel(quads.slice(210, 220))
  await first.close()

  const store = await openStore()
  const objects = async (pattern) => (await store.get(pattern)).items.map(({ object }) => object.value)
  expect(await objects({})).toHaveLength(290)
  expect(await objects({ subject: node('person-207') })).toEqual(['Zoë'])
  expect(await objects({ graph: node('graph-0') })).toHaveLength(95)
  const range = { termType: 'Range', gte: integer(206), lt: integer(222) }
  expect(await objects({ predicate: node('age'), object: range })).toEqual(['206', '208', '209', '220', '221'])
  await store.db.compactRange('', '\uffff')
  const [all, one] = [await store.countQuads(null, node('age')), await store.countQuads(node('person-207'))]
  expect(all).toBeGreaterThan(one)
  expect(all).toBeLessThan(Number.POSITIVE_INFINITY)
})

test('y-leveldb keeps, trims and clears documents, also after a reopen', async () => {
  const directory = tempDirectory()
  const persist = () => new LeveldbPersistence(directory, { Level: VarveLevel, levelOptions: TINY })
  const first = persist()
  const doc = new Y.Doc()
  const stored = []
  doc.on('update', (update) => stored.push(first.storeUpdate('notes', update)))
  // More updates than y-leveldb keeps apart, so that reading merges them and clears their range.
  for (let i = 0; i < 600; i++) doc.getText('body').insert(i % 7 ? 0 : doc.getText('body').length, `${i}é `)
  expect(await Promise.all(stored)).toEqual(stored.map((_, clock) => clock))
  await first.storeUpdate('scrap', Y.encodeStateAsUpdate(doc))
  await first.setMeta('notes', 'title', { text: 'Notes' })
  expect(await first.getAllDocNames()).toEqual(['notes', 'scrap'])
  expect((await first.getYDoc('notes')).getText('body').toString()).toBe(doc.getText('body').toString())
  await first.clearDocument('scrap')
  await first.destroy()

  const second = persist()
  onTestFinished(() => second.destroy())
  expect((await second.getYDoc('notes')).getText('body').toString()).toBe(doc.getText('body').toString())
  expect([...(await second.getStateVector('notes'))]).toEqual([...Y.encodeStateVector(doc)])
  expect(await second.getMetas('notes')).toEqual(new Map([['title', { text: 'Notes' }]]))
  expect(await second.getAllDocNames()).toEqual(['notes'])
  expect(await second.storeUpdate('notes', Y.encodeStateAsUpdate(doc))).toBe(601)
  await second.clearAll()
  expect(await second.getAllDocNames()).toEqual([])
})
