import { describe, expect, test } from 'vitest'
import { PROTOCOL } from '../../src/tabs/protocol.ts'
import { chromiumPath } from '../support/browser.js'
import { useBrowser } from './support.js'

// Two openers in one page talk as two tabs do, so most of these need only one.
describe.runIf(chromiumPath)('openers that differ', () => {
  const browser = useBrowser()
  const inPage = async (work, argument) => (await browser.newDatabase().blankTab()).evaluate(work, argument)

  test('a newer tab uses a keyspace and an operator that the owner lacks, and then takes over', async () => {
    const database = browser.newDatabase()
    const owner = await database.blankTab()
    await owner.evaluate(() => kit.start(dbName, kit.TINY))
    const newer = await database.blankTab()
    const seen = await newer.evaluate(async () => {
      await kit.start(dbName, { keyspaces: { ...kit.COUNTING.keyspaces, tags: { mergeOperator: kit.joining() } } })
      const tags = db.keyspace('tags')
      await tags.put('a', 'first')
      for (const tag of ['second', 'third']) await Promise.all([tags.merge('a', tag), tags.merge('b', tag), db.flush()])
      await db.compact()
      await tags.update('b', (joined) => `${joined}!`)
      await db.transaction(async (tx) => tx.keyspace('tags').merge('b', await tx.keyspace('tags').get('a')))
      return tags.entries().toArray()
    })
    const entries = [
      ['a', 'first,second,third'],
      ['b', 'second,third!,first,second,third'],
    ]
    expect(seen).toEqual(entries)
    expect(await owner.evaluate(() => kit.codeOf(db.dropKeyspace('tags')))).toBe('VARVE_INVALID_ARGUMENT')
    await owner.close()
    expect(await newer.evaluate(() => db.compact().then(() => db.keyspace('tags').entries().toArray()))).toEqual(
      entries,
    )
  })

  test('a keyspace can be dropped as soon as its last user has closed', async () => {
    const keyspaces = await inPage(async () => {
      const owner = await kit.open(dbName)
      await kit.start(dbName)
      await db.close()
      await owner.dropKeyspace('counts')
      return (await owner.stats()).keyspaces
    })
    expect(keyspaces).toEqual([])
  })

  test('a true mismatch is refused by name, and the owner goes on', async () => {
    const seen = await inPage(async () => {
      await kit.start(dbName, { mergeOperator: kit.joining('one') })
      const refused = []
      for (const options of [
        { mergeOperator: kit.joining('two') },
        { mergeOperator: kit.joining('two', { replaces: ['one'] }) },
        { mergeOperator: kit.joining('one'), valueEncoding: 'json' },
        { mergeOperator: kit.joining('one'), errorIfExists: true },
      ]) {
        refused.push(await kit.outcome(kit.open(dbName, options)))
      }
      await db.merge('a', 'b')
      return { refused, value: await db.get('a') }
    })
    expect(seen).toMatchObject({
      refused: [
        { code: 'VARVE_OPERATOR_MISMATCH', message: expect.stringMatching(/one.*two/) },
        { code: 'VARVE_OPERATOR_MISMATCH', message: expect.stringMatching(/another tab/) },
        { code: 'VARVE_ENCODING_MISMATCH', message: expect.stringMatching(/structured.*json/) },
        { code: 'VARVE_EXISTS' },
      ],
      value: 'b',
    })
  })

  test.each([
    [PROTOCOL + 1, 'VARVE_NEWER_FORMAT', /newer version.*Reload this tab/],
    [PROTOCOL - 1, 'VARVE_LOCKED', /older version.*Reload that tab/],
  ])('an owner with protocol %i is refused with %s', async (protocol, code, message) => {
    const seen = await inPage(async (protocol) => {
      const channel = new BroadcastChannel(`varve:${dbName}`)
      channel.onmessage = ({ data }) =>
        data.type === 'ping' && channel.postMessage({ protocol, type: 'owner', term: 'x' })
      return navigator.locks.request(`varve:${dbName}`, () => kit.outcome(kit.open(dbName)))
    }, protocol)
    expect(seen).toMatchObject({ code, message: expect.stringMatching(message) })
  })

  test('a read-only opener makes way for a writer, sees its writes, and records nothing', async () => {
    const seen = await inPage(async () => {
      await (await kit.open(dbName)).close()
      const options = { readOnly: true, mergeOperator: kit.counter, keyspaces: { absent: {} } }
      const readers = [await kit.open(dbName, options), await kit.open(dbName, options)]
      await kit.start(dbName)
      await Promise.all([db.put('a', 1), counts.merge('b', 1)])
      readers.push(await kit.open(dbName, options))
      const read = async (reader) => [
        await reader.get('a'),
        await reader.keyspace('absent').keys().toArray(),
        await kit.codeOf(reader.put('a', 2)),
        await reader.transaction((tx) => kit.pause(2).then(() => tx.get('a'))),
      ]
      const { keyspaces } = await db.stats()
      const beside = await Promise.all(readers.map(read))
      await db.close()
      const alone = await Promise.all(readers.map(read))
      await kit.start(dbName)
      return { keyspaces, reads: [...beside, ...alone] }
    })
    expect(seen).toEqual({ keyspaces: ['counts'], reads: Array(6).fill([1, [], 'VARVE_READ_ONLY', 1]) })
  })

  test('many that open and close at once all get in, and are never locked out', async () => {
    const total = await inPage(async () => {
      const visit = async () => {
        for (let round = 0; round < 20; round++) {
          const db = await kit.open(dbName, { mergeOperator: kit.counter })
          await db.merge('visits', 1, { durability: round % 2 ? 'buffered' : 'relaxed' })
          await db.close()
          await kit.codeOf(kit.open(dbName, { keyEncoding: 'bytes' }))
        }
      }
      await Promise.all(Array.from({ length: 5 }, visit))
      return (await kit.open(dbName, { mergeOperator: kit.counter })).get('visits')
    })
    expect(total).toBe(100)
  })
})
