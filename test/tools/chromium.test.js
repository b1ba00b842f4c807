import { readdirSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { restore } from '../../src/index.ts'
import { FORMAT_1_OPTIONS } from '../fixtures/format-1-options.js'
import { openForTest } from '../support/api.js'
import { chromiumPath, launchChromium, loadModule, openPage, serveModules } from '../support/browser.js'
import { tempDirectory } from '../support/temp.js'
import { readFiles } from '../system/damage/files.js'
import { copyOfFormat1, entriesByKeyspace, FORMAT_1_ARCHIVE, FORMAT_1_ENTRIES } from './format-1.js'
import { bytesOf, contentsAt } from './support.js'

describe.runIf(chromiumPath)('between Node and Chromium', () => {
  let site
  let context
  beforeAll(async () => {
    site = await serveModules({ kit: new URL('./browser-kit.js', import.meta.url) })
    context = await launchChromium()
  })
  afterAll(() => Promise.all([context?.close(), site?.close()]))

  async function newTab() {
    const page = await openPage(context, site, 'kit')
    onTestFinished(() => page.close())
    return page
  }

  async function entriesIn({ problems, archive }) {
    expect(problems).toEqual([])
    const directory = tempDirectory()
    await restore(directory, Uint8Array.from(archive))
    return contentsAt(directory, FORMAT_1_OPTIONS, entriesByKeyspace)
  }

  const WITH_BROWSER_WRITE = { ...FORMAT_1_ENTRIES, hits: FORMAT_1_ENTRIES.hits.with(1, ['total', 103, undefined]) }

  test("Node's backup restores on IndexedDB, and the browser's in a directory", async () => {
    const archive = await bytesOf((await openForTest(FORMAT_1_OPTIONS, copyOfFormat1())).backup())
    const page = await newTab()
    const result = await page.evaluate(
      async (numbers) => {
        await kit.restoreFrom('moved', numbers)
        const db = await kit.openNamed('moved')
        await db.compact()
        await db.keyspace('hits').merge('total', 100, { durability: 'buffered' })
        return kit.verifyAndBackUp(db)
      },
      [...archive],
    )
    expect(await entriesIn(result)).toStrictEqual(WITH_BROWSER_WRITE)
  })

  test.each(['IndexedDB', 'OPFS'])('a format 1 database on %s is read as it is, and steps up', async (kind) => {
    const page = await newTab()
    const started = page.waitForEvent('worker')
    await page.evaluate(() => {
      globalThis.worker = new Worker('/kit.js', { type: 'module' })
    })
    const worker = await started
    await loadModule(worker, 'kit')
    const files = Array.from(readFiles(copyOfFormat1()), ([name, bytes]) => [name, [...bytes]])
    const outcomes = await worker.evaluate((given) => kit.stepUp(...given), [kind, files])
    expect(outcomes.map(({ format }) => format)).toEqual([1, 2])
    for (const outcome of outcomes) expect(await entriesIn(outcome)).toStrictEqual(FORMAT_1_ENTRIES)
  })

  test('a second tab verifies and backs up what the first has open, and cannot restore over it', async () => {
    const [owner, other] = [await newTab(), await newTab()]
    await owner.evaluate((numbers) => kit.restoreFrom('shared', numbers), [...FORMAT_1_ARCHIVE])
    await owner.evaluate(async () => void (await kit.openNamed('shared')))
    const refuse = (numbers) => kit.restoreFrom('shared', numbers).catch(({ code }) => code)
    expect(await other.evaluate(refuse, [...FORMAT_1_ARCHIVE])).toBe('VARVE_LOCKED')
    const result = await other.evaluate(async () => {
      const db = await kit.openNamed('shared')
      await db.keyspace('hits').merge('total', 100, { durability: 'buffered' })
      return kit.verifyAndBackUp(db)
    })
    expect(await entriesIn(result)).toStrictEqual(WITH_BROWSER_WRITE)
  })

  test('a cut archive leaves no IndexedDB database', async () => {
    const page = await newTab()
    const cut = (numbers) => kit.restoreFrom('cut', numbers).catch(({ code }) => code)
    expect(await page.evaluate(cut, [...FORMAT_1_ARCHIVE.subarray(0, -1)])).toBe('VARVE_CORRUPT')
    expect(await page.evaluate(() => indexedDB.databases())).not.toContainEqual(
      expect.objectContaining({ name: 'cut' }),
    )
  })

  test('repair copies an IndexedDB database that has lost a page', async () => {
    const file = readdirSync(copyOfFormat1()).findLast((name) => name.endsWith('vlog'))
    const page = await newTab()
    await page.evaluate((numbers) => kit.restoreFrom('holed', numbers), [...FORMAT_1_ARCHIVE])
    const lost = ['zero:large', 'zero:large-expiring']
    const { problems } = await page.evaluate((name) => kit.losePageAndRepair('holed', name, 'mended'), file)
    expect(problems).toMatchObject(lost.map((key) => ({ file, keyspace: '', bounds: { gte: key, lte: key } })))
    expect(await entriesIn(await page.evaluate(() => kit.openNamed('mended').then(kit.verifyAndBackUp)))).toStrictEqual(
      {
        ...FORMAT_1_ENTRIES,
        '': FORMAT_1_ENTRIES[''].filter(([key]) => !lost.includes(key)),
      },
    )
  })
})
