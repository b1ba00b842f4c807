import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { compareBytes } from '../../src/base/bytes.ts'
import { tuple } from '../../src/encoding/tuple.ts'
import { chromiumPath, launchChromium, openPage, serveModules } from '../support/browser.js'
import { encode, SEEDED, tupleKey } from '../support/encoding.js'

/** A key as a script, so that lone surrogates and -0 reach the page as they are. */
function source(key) {
  if (typeof key === 'string') return JSON.stringify(key)
  if (key instanceof Date) return `new Date(${key.getTime()})`
  if (key instanceof Uint8Array) return `new Uint8Array([${key}])`
  if (Array.isArray(key)) return `[${key.map(source)}]`
  return Object.is(key, -0) ? '-0' : String(key)
}

test.runIf(chromiumPath)('tuple bytes sort as indexedDB.cmp sorts the keys', async () => {
  const site = await serveModules({})
  onTestFinished(() => site.close())
  const context = await launchChromium()
  onTestFinished(() => context.close())
  const page = await openPage(context, site)

  const keys = [...fc.sample(tupleKey, SEEDED), -0, Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY]
  const theirs = await page.evaluate(`${source(keys)}.map((a, _, all) => all.map((b) => indexedDB.cmp(a, b)).join())`)
  const encoded = keys.map((key) => encode(tuple, key))
  expect(encoded.map((a) => encoded.map((b) => Math.sign(compareBytes(a, b))).join())).toEqual(theirs)
})
