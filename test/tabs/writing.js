import { expect } from 'vitest'
import { ENDINGS } from './support.js'

/** Merges numbered operands in a few overlapping calls of each durability, and reads meanwhile, until `finish`. */
function keepWriting(name) {
  const log = db.keyspace('log')
  const DURABILITIES = ['relaxed', 'buffered', 'buffered', 'strict', 'buffered']
  globalThis.issued = 0
  let stopAt = Infinity
  const merge = () => log.merge(name, `${issued}`, { durability: DURABILITIES[issued++ % 5] })
  const writing = (async () => {
    while (issued < stopAt) {
      await Promise.all([merge(), merge(), merge(), db.getMany(['a', 'b']), db.has('a')])
      const length = (await log.get(name)).split(',').length
      if (length !== issued) throw new Error(`${name} read ${length} of its ${issued} writes`)
    }
    return issued
  })()
  globalThis.finish = () => {
    stopAt = issued + 12
    return writing
  }
  return kit.until(() => issued > 12)
}

/** Unless `mayMove`, the engine stays with its owner until that is ended. */
export async function writingTab(database, name, { mayMove, looks = 'focused' } = {}) {
  const page = await database.blankTab()
  await page.evaluate(
    ([keepsEngine, looks]) => {
      kit.look(looks)
      const keyspaces = { ...kit.COUNTING.keyspaces, log: { mergeOperator: kit.joining() } }
      return kit.start(dbName, { keyspaces, keepsEngine })
    },
    [!mayMove, looks],
  )
  if (name) await page.evaluate(keepWriting, name)
  return page
}

export async function expectExactlyOnce(page, name) {
  const issued = await page.evaluate(() => finish())
  const log = await page.evaluate((name) => db.keyspace('log').get(name), name)
  expect(log).toBe([...Array(issued).keys()].join())
  expect(await page.evaluate(() => errors)).toEqual([])
}

export const withoutWebLocks = () => delete Navigator.prototype.locks

/** Two clients write while their owner ends in one of the ways of ENDINGS. */
export async function expectHandover(database, ending) {
  const comesBack = /frozen|stops/.test(ending)
  const owner = await writingTab(database, comesBack && 'owner')
  const clients = [await writingTab(database, 'first'), await writingTab(database, 'second')]
  const comeBack = await ENDINGS[ending](owner)
  await expectExactlyOnce(clients[0], 'first')
  await comeBack?.()
  await expectExactlyOnce(clients[1], 'second')
  if (comesBack) await expectExactlyOnce(owner, 'owner')
}

/** A tab opens the database while its only other opener is held by `stop`. */
export async function expectTakeover(database, stop) {
  const owner = await writingTab(database, 'owner')
  const comeBack = await stop(owner)
  const newcomer = await writingTab(database, 'newcomer')
  await comeBack()
  await expectExactlyOnce(owner, 'owner')
  await expectExactlyOnce(newcomer, 'newcomer')
}
