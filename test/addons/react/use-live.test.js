import { createElement } from 'react'
import { renderToString } from 'react-dom/server'
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest'
import { useLive } from '../../../src/addons/react/index.ts'
import { nextTurn, openForTest } from '../../support/api.js'
import { chromiumPath, launchChromium, loadModule, openPage, serveModules } from '../../support/browser.js'

const onServer = (db, query) => renderToString(createElement(() => `a: ${useLive(db, query)}`))

test('on a server it gives undefined, and runs nothing', async () => {
  const db = await openForTest()
  const query = vi.fn()
  for (const given of [db, Promise.resolve(db), undefined]) expect(onServer(given, query)).toBe('a: undefined')
  await nextTurn()
  expect(query).not.toHaveBeenCalled()
})

describe.runIf(chromiumPath)('under StrictMode', () => {
  const complaints = []
  let site
  let context
  let page

  beforeAll(async () => {
    site = await serveModules({ kit: new URL('./kit.js', import.meta.url) })
    context = await launchChromium()
    page = await openPage(context, site)
    page.on('pageerror', (error) => complaints.push(error.message))
    page.on(
      'console',
      (message) =>
        /error|warning/.test(message.type()) &&
        !message.location().url.endsWith('.ico') &&
        complaints.push(message.text()),
    )
    // StrictMode does nothing in React's production build.
    await page.evaluate(() => (globalThis.process = { env: { NODE_ENV: 'development' } }))
    await loadModule(page, 'kit')
  })
  afterEach(() => expect(complaints.splice(0)).toEqual([]))
  afterAll(async () => {
    await context?.close()
    await site?.close()
  })

  test('it follows writes and its deps, never shows the result for other deps, and stops when unmounted', async () => {
    const seen = await page.evaluate(async () => {
      const db = await kit.openSample()
      const app = kit.mount({ db, name: 'a' })
      await app.until('a: 1')
      await db.put('a', 3)
      await app.until('a: 3')
      app.render({ db, name: 'a' })
      await kit.pause(20)
      app.render({ db, name: 'b' })
      await app.until('b: 2')
      const whileMounted = db.watcherCount
      app.unmount()
      return [app.shown, whileMounted, db.watcherCount]
    })
    expect(seen).toEqual([['a: undefined', 'a: 1', 'a: 3', 'b: undefined', 'b: 2'], 1, 0])
  })

  test('it waits for a database, and starts nothing if that comes after the unmount', async () => {
    const watcherCount = await page.evaluate(async () => {
      const db = await kit.openSample()
      let finishOpening
      const opening = new Promise((resolve) => (finishOpening = resolve))
      const [kept, dropped] = [kit.mount({ name: 'a' }), kit.mount({ db: opening, name: 'b' })]
      await Promise.all([kept.until('a: undefined'), dropped.until('b: undefined')])
      kept.render({ db: opening, name: 'a' })
      dropped.unmount()
      finishOpening(db)
      await kept.until('a: 1')
      return db.watcherCount
    })
    expect(watcherCount).toBe(1)
  })

  test('it throws the failure of a query, of an open and of a wrong argument to the boundary', async () => {
    const watcherCount = await page.evaluate(async () => {
      const db = await kit.openSample()
      const app = kit.mount({ db, name: 'a' })
      await app.until('a: 1')
      await db.put('a', 'fail')
      await app.until('caught null')
      const opening = Promise.reject(new Error('no storage'))
      opening.catch(() => {})
      await kit.mount({ db: opening, name: 'a' }).until('caught no storage')
      await db.close()
      await kit.mount({ db, name: 'a' }).until('caught The database is closed. Open it again to use it.')
      return db.watcherCount
    })
    expect(watcherCount).toBe(0)
  })

  test('it hydrates what a server has rendered', async () => {
    const hydrate = async (html) => {
      const app = kit.mount({ db: kit.openSample(), name: 'a' }, html)
      await app.until('a: 1')
      return app.shown
    }
    expect(await page.evaluate(hydrate, onServer(undefined, vi.fn()))).toEqual(['a: undefined', 'a: 1'])
  })
})
