// Ways out of a quota that frees what is deleted at once, and that the database has met with no headroom.
import { expect, test } from 'vitest'
import { unlessFull } from '../../../../src/base/errors.ts'
import { noise } from '../../../support/random.js'
import { Machine } from '../machine/machine.js'

const KIB = 1024
const OPTIONS = { memtableBytes: 256 * KIB, tableBytes: 256 * KIB, baseLevelBytes: 4096 * KIB, blockBytes: 4 * KIB }
const VALUE_BYTES = 2000

const keyAt = (i) => `k${String(i).padStart(6, '0')}`
const passes = (write) => write.then(() => true, unlessFull)

/** Each visit is a page that is left without a close. */
function makeSite(quotaBytes) {
  const machine = new Machine(1, 'indexeddb')
  machine.leaveFree(quotaBytes)
  const site = {
    machine,
    count: 0,
    async visit(body) {
      const options = { ...OPTIONS, valueLogThreshold: Infinity, valueEncoding: 'bytes', mergeOperator: undefined }
      expect(await machine.run({ options, ending: 'kill', isChecked: false }, ({ db }) => body(db))).toBe(true)
    },
    /** Resolves to how many puts passed. */
    async fill(db, limit = Infinity) {
      const first = site.count
      while (
        site.count - first < limit &&
        (await passes(db.put(keyAt(site.count), noise(VALUE_BYTES, site.count + 1))))
      )
        site.count++
      return site.count - first
    },
    async expectClearToFree(db) {
      await db.clear()
      expect(await site.fill(db, 50)).toBe(50)
    },
  }
  return site
}

test('a clear of the older keys frees their tables, where the logs can neither be flushed nor synced at once', async () => {
  const site = makeSite(1400 * KIB)
  await site.visit(async (db) => {
    const count = await site.fill(db)
    site.machine.leaveFree(0)
    await db.clear({ lt: keyAt(count >> 1) })
    expect(await site.fill(db, 1)).toBe(1)
  })
  // A power cut may take only the last put.
  const { disk, random } = site.machine
  disk.letTimePass()
  disk.cutPower(random, () => false)
  const count = site.count - 1
  await site.visit(async (db) => expect(await db.count({ lt: keyAt(count) })).toBe(count - (count >> 1)))
})

test('after a reopen, puts do not take the space of a reserve that has been given up', async () => {
  const site = makeSite(Infinity)
  await site.visit(async (db) => {
    await site.fill(db, 250)
    site.machine.leaveFree(0)
    await db.clear({ gte: keyAt(249) })
  })
  site.machine.leaveFree(50 * KIB)
  await site.visit(async (db) => expect(await site.fill(db)).toBe(0))
  await site.visit((db) => site.expectClearToFree(db))
})

test('single deletes that free nothing leave space for a clear', async () => {
  const site = makeSite(Infinity)
  await site.visit(async (db) => {
    await site.fill(db, 250)
    site.machine.leaveFree(0)
    for (const keyBytes of [2000, 1]) while (await passes(db.delete(site.machine.random.text(keyBytes))));
  })
  await site.visit((db) => site.expectClearToFree(db))
})

test('puts stop as soon as a flush has met the quota', async () => {
  const site = makeSite(Infinity)
  await site.visit(async (db) => {
    await site.fill(db, 100)
    site.machine.leaveFree(100 * KIB)
    await expect(db.flush()).rejects.toMatchObject({ code: 'VARVE_FULL' })
    expect(await site.fill(db)).toBe(0)
  })
})
