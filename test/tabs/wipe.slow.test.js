import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { useBrowser } from './support.js'

const STORAGES = [
  // Chromium leaves a transaction without an end in about one wipe of three.
  { storage: 'IndexedDB', storageTypes: 'indexeddb', wipes: 15 },
  { storage: 'OPFS', storageTypes: 'all', wipes: 2 },
]

/** Each runs in the tab, again and again. `client` is a second opener, which calls the first. */
const ACTIVITIES = {
  'a put': () => db.put('a', 1),
  'a strict put': () => db.put('a', 1, { durability: 'strict' }),
  'a put of another opener': () => client.put('a', 1),
  'a compaction': () => db.batch(kit.puts(200)).then(() => db.compact()),
  'a read': () => db.verify(),
  'an open or a close': () => kit.open(otherName).then((other) => other.put('a', 1).finally(() => other.close())),
}

describe.runIf(chromiumPath).each(STORAGES)('a wipe of $storage', ({ storage, storageTypes, wipes }) => {
  const browser = useBrowser()

  test.each(Object.keys(ACTIVITIES))('during %s: the call ends, and the database opens empty', async (activity) => {
    const onOpfs = storage === 'OPFS'
    const { origin, blankTab } = await browser.isolatedDatabase({ onOpfs })
    const tab = await blankTab()
    await tab.evaluate(
      `otherName = ${onOpfs} ? kit.opfsStorage('other') : 'other'; void (act = ${ACTIVITIES[activity]})`,
    )
    for (let wipe = 0; wipe < wipes; wipe++) {
      const count = await tab.evaluate(async () => {
        await kit.start(dbName, { ...kit.TINY, keepsEngine: true })
        globalThis.client = await kit.open(dbName, kit.TINY)
        const count = await db.count()
        await db.batch(kit.puts(200))
        await db.flush()
        globalThis.isWiped = false
        const repeat = () => isWiped || act().then(repeat)
        globalThis.ended = kit.outcome(repeat())
        return count
      })
      expect(count).toBe(0)
      await tab.send('Storage.clearDataForOrigin', { origin, storageTypes })
      const outcomes = await tab.evaluate(async () => {
        isWiped = true
        const outcome = await ended
        await kit.until(() => errors.length > 0)
        return [outcome, ...(await Promise.all([db.close(), client.close()].map(kit.outcome)))]
      })
      for (const { isError, code } of outcomes) if (isError) expect(code).toMatch(/^VARVE_(CORRUPT|IO|CLOSED)$/)
    }
  })
})
