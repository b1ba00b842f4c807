import { expect, onTestFinished, test } from 'vitest'
import { chromiumPath, launchChromium, openPage, serveModules } from '../../support/browser.js'

test.runIf(chromiumPath)('a second tab has the whole of a VarveLevel, also after the first has gone', async () => {
  const site = await serveModules({ level: new URL('../../../src/addons/level/index.ts', import.meta.url) })
  onTestFinished(() => site.close())
  const context = await launchChromium()
  onTestFinished(() => context.close())
  const [first, second] = [await openPage(context, site, 'level'), await openPage(context, site, 'level')]

  await first.evaluate(() => {
    globalThis.db = new level.VarveLevel('app-shared')
    return db.batch(['a', 'b', 'c'].map((key) => ({ type: 'put', key, value: key.repeat(10_000) })))
  })
  const found = await second.evaluate(async () => {
    globalThis.db = new level.VarveLevel('shared', { prefix: 'app-' })
    await db.compactRange('a', 'z')
    const snapshot = db.snapshot()
    const iterator = db.iterator({ reverse: true })
    await db.clear({ limit: 1 })
    await db.put('d', 'é', { sync: true })
    iterator.seek('b')
    return {
      before: (await iterator.all()).map(([key, value]) => key + value.length),
      had: await db.hasMany(['a', 'd'], { snapshot }),
      hasSize: (await db.approximateSize('a', 'z')) > 0,
    }
  })
  expect(found).toEqual({ before: ['b10000', 'a10000'], had: [true, false], hasSize: true })
  expect(await first.evaluate(() => db.get('d'))).toBe('é')
  await first.close()
  expect(await second.evaluate(() => db.del('b').then(() => db.keys().all()))).toEqual(['c', 'd'])
})
