// What runs in WebKit, which has no sync access handles and so no OPFS storage.
import { counter, open } from '../../../src/index.ts'
import { collection, live } from '../../../src/query/index.ts'
import { run, suites } from '../../storage/browser-suites.js'
import { onIndexedDb } from '../../system/model/browser-kit.js'

const pause = () => new Promise((resolve) => setTimeout(resolve, 20))

async function until(holds) {
  while (!(await holds())) await pause()
}

/** Gives the checks that failed. */
export async function conformance() {
  const failures = []
  for (const check of Object.keys(suites.IndexedDB.checks)) {
    await run('IndexedDB', check).catch((error) => failures.push(`${check}: ${error}`))
  }
  return failures
}

export const model = () => onIndexedDb({ firstSeed: 301, seedCount: 1, stepCount: 400, wanted: ['flush', 'value-log'] })

/** Both tabs count. Then the owner leaves without closing, and the other counts on. */
export async function twoTabs() {
  const isFirst = location.search === '?0'
  if (!isFirst) await until(async () => (await navigator.locks.query()).held.some(({ name }) => name === 'opened'))
  const db = await open('tabs', { mergeOperator: counter })
  if (isFirst) void navigator.locks.request('opened', () => new Promise(() => {}))
  const count = async () => {
    for (let i = 0; i < 50; i++) await Promise.all([db.merge('merged', 1), db.update('updated', (n = 0) => n + 1)])
  }
  const changes = []
  db.watch({}, (some) => changes.push(...some))
  await count()
  await db.merge('finished', 1)
  await until(async () => (await db.get('finished')) === 2)
  if (isFirst) return new Promise(() => location.replace('about:blank'))
  await until(() => changes.some(({ type }) => type === 'reset'))
  await count()
  return db.getMany(['merged', 'updated'])
}

/** Builds an index over stored rows, and reads it: by range, and live from a second opener. */
export async function query() {
  const rows = Array.from({ length: 5000 }, (_, i) => ({
    type: 'put',
    key: `${i}`,
    value: { age: i % 100, mail: `é${i}` },
  }))
  const plain = await open('people')
  await plain.batch(rows)
  await plain.close()
  const options = collection({ indexes: { age: 'age', mail: { key: 'mail', unique: true } } })
  const [first, second] = [await open('people', options), await open('people', options)]
  const counts = []
  live(second, (read) => read.index('age').count({ gte: 90 })).subscribe((count) => counts.push(count))
  await until(() => counts.length === 1)
  await first.put('0', { age: 120, mail: 'é0' })
  await until(() => counts.length === 2)
  const duplicate = await second.put('new', { age: 1, mail: 'é7' }).catch((error) => error.code)
  await first.compact()
  return { counts, duplicate, oldest: await second.index('age').keys({ reverse: true, limit: 2 }).toArray() }
}

/** Has the test end the process that holds IndexedDB. Gives the error that followed, and what a reload then read. */
export async function lostProcess() {
  const db = await open('lost')
  if (location.hash) return { ...JSON.parse(decodeURIComponent(location.hash.slice(1))), kept: await db.get('kept') }
  db.on('error', () => {})
  await db.put('kept', 'yes', { durability: 'strict' })
  // The answer may go with the process.
  await Promise.allSettled([fetch('/', { method: 'POST', body: '{ "request": true }' })])
  let error
  await until(() =>
    db.put('more', 1).then(
      () => false,
      (cause) => (error = cause),
    ),
  )
  location.replace(`/?again#${encodeURIComponent(JSON.stringify({ code: error.code, message: error.message }))}`)
  return new Promise(() => {})
}
