import { beforeAll, describe, expect, test } from 'vitest'
import { chromiumPath } from '../../support/browser.js'
import { useTabs } from './support.js'

const numbered = (count) => Array.from({ length: count }, (_, i) => [i, `old ${i}`])

describe.runIf(chromiumPath)('migrate', () => {
  const openTab = useTabs()
  let page
  beforeAll(async () => {
    page = await openTab()
  })
  const fill = (name, entries) =>
    page.evaluate(([name, entries]) => kit.real.setMany(entries, kit.real.createStore(name, 'store')), [name, entries])

  /** Leaves the first step done. */
  const interrupt = (name) =>
    page.evaluate(async (name) => {
      const control = new AbortController()
      const options = { signal: control.signal, onProgress: () => control.abort() }
      const store = kit.varve.createStore(name, 'store')
      const error = await kit.varve.migrate(store, store, options).catch((error) => error)
      return [error.name, (await kit.varve.keys(store)).length]
    }, name)

  test('copies every kind of key and value before later calls run, and leaves the old store alone', async () => {
    const { before, after, ours, result } = await page.evaluate(async () => {
      const { real, varve, show } = kit
      await real.setMany(kit.KEYS().map((key, i) => [key, i]))
      await real.setMany(Object.entries(kit.VALUES).map(([name, make]) => [['value', name], make()]))
      const before = await real.entries()
      const [result, ours] = await Promise.all([varve.migrate(), varve.entries()])
      const after = await show(await real.entries())
      return { before: [await show(before), before.length], after, ours: await show(ours), result }
    })
    expect(ours).toBe(before[0])
    expect(after).toBe(before[0])
    expect(result).toEqual({ copied: before[1], refused: [] })
  })

  test('a second run keeps what was set and deleted since the first was interrupted', async () => {
    await fill('resumed', numbered(300))
    expect(await interrupt('resumed')).toEqual(['AbortError', 16])
    const found = await page.evaluate(async () => {
      const { createStore, del, delMany, entries, migrate, set } = kit.varve
      const store = createStore('resumed', 'store')
      for (const key of [1, 100]) void set(key, 'new', store)
      void set(101, undefined, store)
      void delMany([2, 200], store)
      void del(IDBKeyRange.bound(250, 260, true, false), store)
      const { copied } = await migrate(store)
      await del(3, store)
      return [copied, await migrate(store), await entries(store)]
    })
    const newer = { 1: [1, 'new'], 100: [100, 'new'], 101: [101, undefined] }
    const kept = numbered(300).filter(([key]) => ![2, 3, 200].includes(key) && !(key > 250 && key <= 260))
    expect(found).toEqual([300 - 16 - 13, { copied: 0, refused: [] }, kept.map((entry) => newer[entry[0]] ?? entry)])
  })

  test('a clear after an interruption stays in force', async () => {
    await fill('cleared', numbered(100))
    await interrupt('cleared')
    const found = await page.evaluate(async () => {
      const { clear, createStore, entries, migrate, set } = kit.varve
      const store = createStore('cleared', 'store')
      await Promise.all([clear(store), set(50, 'new', store), migrate(store)])
      return entries(store)
    })
    expect(found).toEqual([[50, 'new']])
  })

  test('goes on after its tab was closed in the middle', async () => {
    await fill('closed', numbered(2000))
    const doomed = await openTab()
    await doomed.evaluate(
      () =>
        new Promise((stalled) => {
          const old = kit.real.createStore('closed', 'store')
          let reads = 0
          const stalling = (...given) => (++reads < 5 ? old(...given) : new Promise(() => stalled()))
          void kit.varve.migrate(stalling, kit.varve.createStore('closed', 'store'))
        }),
    )
    await doomed.close()
    const [earlier, copied, entries] = await page.evaluate(async () => {
      const { createStore, del, entries, keys, migrate } = kit.varve
      const store = createStore('closed', 'store')
      await del(1999, store)
      return [(await keys(store)).length, (await migrate(store)).copied, await entries(store)]
    })
    expect(earlier).toBeGreaterThan(0)
    expect(copied).toBe(1999 - earlier)
    expect(entries).toEqual(numbered(1999))
  })

  test('a source that fails at once still protects later deletions', async () => {
    await fill('failing', numbered(3))
    const found = await page.evaluate(async () => {
      const { createStore, del, keys, migrate } = kit.varve
      const store = createStore('renamed', 'store')
      const error = await migrate(() => Promise.reject(new Error('no connection')), store).catch((error) => error)
      await del(1, store)
      await migrate(kit.real.createStore('failing', 'store'), store)
      return [error.message, await keys(store)]
    })
    expect(found).toEqual(['no connection', [0, 2]])
  })

  test('two tabs that migrate at once copy each entry once', async () => {
    await fill('both', numbered(1500))
    const tabs = [page, await openTab()]
    const results = await Promise.all(
      tabs.map((tab) => tab.evaluate(() => kit.varve.migrate(kit.varve.createStore('both', 'store')))),
    )
    expect(results[0].copied + results[1].copied).toBe(1500)
    expect(await page.evaluate(() => kit.varve.entries(kit.varve.createStore('both', 'store')))).toEqual(numbered(1500))
  })

  test('large values go in smaller steps, and none is skipped', async () => {
    const { steps, found } = await page.evaluate(async () => {
      const { real, varve } = kit
      const large = Array.from({ length: 6 }, (_, i) => [i, new Blob([new Uint8Array(1_500_000).fill(i)])])
      await real.setMany(large, real.createStore('large', 'store'))
      const store = varve.createStore('large', 'store')
      const steps = []
      await varve.migrate(store, store, { onProgress: ({ done, total }) => steps.push(`${done}/${total}`) })
      const lastByteOf = async (blob) => new Uint8Array(await blob.arrayBuffer())[1_499_999]
      return { steps, found: await Promise.all((await varve.values(store)).map(lastByteOf)) }
    })
    expect(steps).toEqual(['3/6', '6/6'])
    expect(found).toEqual([0, 1, 2, 3, 4, 5])
  })

  test('rejects with the failure of an async onProgress, which may call the store', async () => {
    const message = await page.evaluate(async () => {
      const { real, varve } = kit
      await real.set('a', 1, real.createStore('reported', 'store'))
      const store = varve.createStore('reported', 'store')
      const onProgress = async () => Promise.reject(new Error(`a is ${await varve.get('a', store)}`))
      return varve.migrate(store, store, { onProgress }).catch((error) => error.message)
    })
    expect(message).toBe('a is 1')
  })

  test('names what it cannot keep, on every run, and copies the rest', async () => {
    const found = await page.evaluate(async () => {
      const { real, varve } = kit
      const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 128 }, false, ['encrypt'])
      await real.setMany(Object.entries({ a: 1, secret: { key }, z: 2 }), real.createStore('mixed', 'store'))
      const store = varve.createStore('mixed', 'store')
      return [await varve.migrate(store), await varve.migrate(store), await varve.keys(store)]
    })
    const refused = [{ key: 'secret', message: expect.stringContaining('CryptoKey at ["key"]') }]
    expect(found).toEqual([{ copied: 2, refused }, { copied: 0, refused }, ['a', 'z']])
  })

  test('creates no old store where there was none', async () => {
    const [result, names] = await page.evaluate(async () => [
      await kit.varve.migrate(kit.varve.createStore('never', 'store')),
      (await indexedDB.databases()).map(({ name }) => name),
    ])
    expect(result).toEqual({ copied: 0, refused: [] })
    expect(names).not.toContain('never')
  })
})
