// What the page does between the power cuts of chromium.js. Write number n is a function of n.
import { open } from '../../../../src/index.ts'
import { Random } from '../../../support/random.js'

const KEY_COUNT = 50
let db
let count

function valueFor(number) {
  const random = new Random(number)
  return Uint8Array.from({ length: random.pick([100, 3000, 60_000, 60_000]) }, () => random.below(256))
}

/** Opens the database and checks that it holds a prefix of the writes. Resolves to how many. */
export async function reopen(memtableBytes) {
  db = await open('power-cuts', { memtableBytes })
  count = (await db.get('count')) ?? 0
  for (let number = count; number > Math.max(0, count - KEY_COUNT); number--) {
    const found = await db.get(`k${number % KEY_COUNT}`)
    if (String(found) !== String(valueFor(number))) throw new Error(`Write ${number} of ${count} is lost.`)
  }
  const { ok, problems } = await db.verify()
  if (!ok) throw new Error(problems[0].message)
  return count
}

/** Some relaxed writes, and then a strict one or a flush. Resolves to how many writes must survive. */
export async function write(relaxedCount, ending) {
  const writeOne = (durability) => {
    const large = { type: 'put', key: `k${++count % KEY_COUNT}`, value: valueFor(count) }
    return db.batch([large, { type: 'put', key: 'count', value: count }], { durability })
  }
  for (let i = 0; i < relaxedCount; i++) await writeOne('relaxed')
  await (ending === 'flush' ? db.flush() : writeOne('strict'))
  return count
}
