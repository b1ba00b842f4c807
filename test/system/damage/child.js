// Usage: node BUNDLE SCENARIO DIRECTORY. Runs in a process of its own, under the limits that the test sets, and prints
// what it found as JSON.
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { open } from '../../../src/index.ts'
import { OPTIONS } from './samples.js'

const MIB = 2 ** 20
const NOBODY = 65534
const peakMiB = () => process.resourceUsage().maxRSS / 1024
const codeOf = (promise) => promise.then(() => 'accepted').catch((error) => error.code)

const SCENARIOS = {
  /** Fresh typed arrays and repeated strings take no memory until they are read, so the peak shows any copy. */
  async limits(directory) {
    const spaces = {
      bytes: { valueEncoding: 'bytes' },
      utf8: { valueEncoding: 'utf8' },
      json: { valueEncoding: 'json' },
    }
    const keyspaces = { ...spaces, tuple: { keyEncoding: 'tuple' }, byteKeys: { keyEncoding: 'bytes' } }
    const db = await open(directory, { keyspaces })
    const bytes = new Uint8Array(200 * MIB)
    const text = 'x'.repeat(200 * MIB)
    const puts = (count, value) => Array.from({ length: count }, (_, i) => ({ type: 'put', key: `${i}`, value }))
    const calls = {
      'text key': () => db.put(text, 1),
      'bytes key': () => db.keyspace('byteKeys').get(bytes),
      'text in a tuple': () => db.keyspace('tuple').get([text]),
      'bytes in a tuple': () => db.keyspace('tuple').get([bytes]),
      bound: () => db.clear({ prefix: text }),
      'structured bytes': () => db.put('a', { bytes }),
      'structured text': () => db.put('a', [text]),
      'bytes value': () => db.keyspace('bytes').put('a', bytes),
      'utf8 value': () => db.keyspace('utf8').put('a', text),
      'json value': () => db.keyspace('json').put('a', { text }),
      nesting: () =>
        db.put(
          'a',
          Array.from({ length: 501 }).reduce((inner) => [inner], 0),
        ),
      'batch of large values': () => db.batch(puts(3, bytes.subarray(0, 100 * MIB))),
      'batch of many values': () => db.keyspace('utf8').batch(puts(3000, 'x'.repeat(100_000))),
    }
    const outcomes = {}
    for (const [name, call] of Object.entries(calls)) {
      const before = peakMiB()
      const code = await codeOf(call())
      outcomes[name] = peakMiB() - before < 32 ? code : `${code} after allocating`
    }
    return outcomes
  },

  async manyTables(directory) {
    const options = { tableBytes: 256, blockBytes: 256, compression: 'none', compaction: 'manual', cacheBytes: MIB }
    const keys = Array.from({ length: 10_000 }, (_, i) => `${i}`.padStart(5, '0'))
    let db = await open(directory, options)
    await db.batch(keys.map((key) => ({ type: 'put', key, value: key.repeat(60) })))
    await db.compact()
    await db.close()
    db = await open(directory, options)
    const tables = readdirSync(directory).filter((name) => name.endsWith('.sst')).length
    const got = await Promise.all(keys.map((key) => db.get(key)))
    const scanned = await db.values({ reverse: true }).toArray()
    const right = keys.filter((key, i) => got[i] === key.repeat(60) && scanned.at(-1 - i) === got[i]).length
    const { ok } = await db.verify()
    await db.close()
    return { tables, right, ok }
  },

  async reopens(directory) {
    for (let i = 0; i < 1000; i++) {
      const db = await open(directory)
      if (i % 10 === 0) await db.update('count', (count = 0) => count + 1)
      await db.close()
    }
    const db = await open(directory)
    return { count: await db.get('count'), peakMiB: peakMiB() }
  },

  async manyDatabases(directory) {
    const all = await Promise.all(Array.from({ length: 100 }, (_, i) => open(join(directory, `${i}`))))
    await Promise.all(all.map((db, i) => db.put('number', i).then(() => db.flush())))
    const numbers = await Promise.all(all.map((db) => db.get('number')))
    await Promise.all(all.map((db) => db.close()))
    return { right: numbers.filter((number, i) => number === i).length, peakMiB: peakMiB() }
  },

  /** Permissions do not bind root. */
  async readOnly(directory) {
    if (process.getuid() === 0) {
      process.setgid(NOBODY)
      process.setuid(NOBODY)
    }
    const writable = await codeOf(open(directory, OPTIONS))
    const db = await open(directory, { ...OPTIONS, readOnly: true })
    const entries = await db.entries().toArray()
    await db.close()
    return { writable, entries }
  },
}

const [scenario, directory] = process.argv.slice(2)
SCENARIOS[scenario](directory).then((result) => console.log(JSON.stringify(result)))
