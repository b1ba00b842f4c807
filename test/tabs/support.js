import { once } from 'node:events'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { launchChromium, loadModule, serveFolder, serveModules } from '../support/browser.js'

/** One browser for the file. `newDatabase` gives a name of its own and the means to open it in tabs. */
export function useBrowser(launchOptions, moreModules) {
  const browser = {}
  let count = 0
  beforeAll(async () => {
    browser.site = await serveModules({ kit: new URL('./kit.js', import.meta.url), ...moreModules })
    browser.context = await launchChromium(launchOptions)
  })
  afterAll(async () => {
    await browser.context?.close()
    await browser.site?.close()
  })

  /** A tab with the kit, and with `dbName`. `prepare` runs before the kit loads. `onOpfs` makes `dbName` a storage. */
  browser.blankTab = async (name, { site = browser.site, prepare, onOpfs } = {}) => {
    const page = await browser.context.newPage()
    onTestFinished(() => page.close())
    if (prepare) await page.addInitScript(prepare)
    await page.addInitScript(`globalThis.dbName = '${name}'`)
    await page.goto(site.url)
    await loadModule(page, 'kit')
    if (onOpfs) await page.evaluate('void (dbName = kit.opfsStorage(dbName))')
    const devTools = await browser.context.newCDPSession(page)
    return Object.assign(page, { devTools, send: (...command) => devTools.send(...command) })
  }

  browser.newDatabase = (setting) => {
    const name = `db-${++count}`
    const blankTab = () => browser.blankTab(name, setting)
    const openTab = async (options) => {
      const page = await blankTab()
      await page.evaluate((options) => kit.start(dbName, options), options)
      return page
    }
    return { name, blankTab, openTab }
  }

  /** A database on an origin of its own, whose replies have `headers`. */
  browser.isolatedDatabase = async ({ headers, ...setting } = {}) => {
    const site = await serveFolder(browser.site.folder, { headers })
    onTestFinished(() => site.close())
    return { origin: site.url, ...browser.newDatabase({ site, ...setting }) }
  }
  return browser
}

export async function crash(page) {
  const crashed = page.waitForEvent('crash', { timeout: 0 })
  // The command is never answered: it fails when the tab is closed.
  void Promise.allSettled([page.send('Page.crash')])
  await crashed
}

/** Gives `owner` the focus, and has it read until it has the engine. None of the other tabs can then win it. */
export async function moveEngineTo(owner, tabs) {
  for (const tab of tabs) await tab.evaluate((state) => kit.look(state), tab === owner ? 'focused' : 'shown')
  await owner.evaluate(() => kit.readUntilOwner(db))
}

/** As a browser freezes a background tab: with a `freeze` event. Resolves to the function that undoes it. */
export async function freeze(page) {
  await page.evaluate(() => document.addEventListener('freeze', () => console.debug('frozen')))
  const frozen = page.waitForEvent('console', { predicate: (message) => message.text() === 'frozen', timeout: 0 })
  // Playwright keeps its pages in focus, which rules freezing out, and only its own session can undo that.
  const session = page._connection.toImpl(page).delegate._mainFrameSession._client
  await session.send('Emulation.setFocusEmulationEnabled', { enabled: false })
  await page.send('Page.setWebLifecycleState', { state: 'frozen' })
  await frozen
  return async () => {
    await page.send('Page.setWebLifecycleState', { state: 'active' })
    await session.send('Emulation.setFocusEmulationEnabled', { enabled: true })
  }
}

/**
 * Stops a writing tab's thread without warning, as a long computation does, while a commit is under way. It waits
 * for one with no other transaction open, since that would hold the store for a minute.
 */
export function halt(page) {
  return haltIn(page, () => {
    const open = new Set()
    let hasSeenAll = false
    kit.intercept(IDBDatabase, 'transaction', (_database, transaction) => {
      open.add(transaction)
      transaction.addEventListener('complete', () => {
        open.delete(transaction)
        hasSeenAll ||= transaction.mode === 'readwrite'
      })
    })
    kit.intercept(IDBTransaction, 'commit', (transaction) => {
      open.delete(transaction)
      if (!hasSeenAll || open.size > 0) return false
      // biome-ignore lint/suspicious/noDebugger: the test stops the tab here
      debugger
      return true
    })
  })
}

/** Runs `work` up to its `debugger` statement. Resolves to the function that runs the rest and gives its result. */
export async function haltIn(page, work) {
  await page.send('Debugger.enable')
  const halted = once(page.devTools, 'Debugger.paused')
  const result = page.evaluate(work)
  await halted
  return () => page.send('Debugger.disable').then(() => result)
}

/** Each way in which an owner stops serving. Those that it can come back from resolve to how. */
export const ENDINGS = {
  'closes the database': (page) => page.evaluate(() => db.close()),
  'is closed': (page) => page.close(),
  crashes: crash,
  'navigates away': async (page) => void (await page.goto('about:blank')),
  'is frozen': freeze,
  'stops without warning': halt,
}
