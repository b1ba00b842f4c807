// Plays a random history against a collection and against a Map, which says exactly what each call must give, refusals
// included. It needs no test runner, so it also runs in a tab that is not the owner.
import { memoryStorage, open, restore } from '../../../src/index.ts'
import { collection } from '../../../src/query/index.ts'
import { same } from '../../support/assert.js'
import { Random } from '../../support/random.js'

const WEIGHTS = { calls: 40, transaction: 10, read: 25, snapshot: 3, clock: 5, upkeep: 5, reopen: 2, backup: 0.5 }

/** For each index: its declaration, and a row's keys as the model finds them. */
function indexesAt(version) {
  const sum = (row) => (row.rank === undefined ? undefined : row.rank + version)
  return {
    pair: [['flag', 'rank'], (row) => [[row.flag, row.rank]]],
    slug: [{ key: 'slug', unique: true }, (row) => [row.slug]],
    tag: [{ keys: 'tags' }, (row) => row.tags],
    mail: [{ keys: 'mails', unique: true }, (row) => row.mails],
    sum: [{ key: (row) => sum(row) % 3 || undefined, version }, (row) => [sum(row) % 3 || undefined]],
  }
}

const rankOf = (key) => (key === null ? 0 : ['boolean', 'number', 'string', 'object'].indexOf(typeof key) + 1)

/** An array is compared on the elements that both have. */
function compare(a, b) {
  if (!Array.isArray(a) || !Array.isArray(b)) return rankOf(a) - rankOf(b) || (a < b ? -1 : a > b ? 1 : 0)
  return a.map((element, i) => (i < b.length ? compare(element, b[i]) : 0)).find(Boolean) ?? 0
}

const HOLDS = { gt: (n) => n > 0, gte: (n) => n >= 0, lt: (n) => n < 0, lte: (n) => n <= 0, equals: (n) => n === 0 }
const isWithin = (key, bounds) => Object.entries(bounds).every(([name, bound]) => HOLDS[name](compare(key, bound)))

class History {
  nowMs = 1000
  version = 0
  indexVersion = 0
  /** Key to { value, expiresAt }. A write makes a new Map. */
  rows = new Map()
  snapshots = []
  refusalCount = 0

  constructor(seed, openDatabase) {
    this.random = new Random(seed)
    this.openDatabase = openDatabase
  }

  get options() {
    const indexes = Object.entries(indexesAt(this.indexVersion)).map(([name, [declared]]) => [name, declared])
    return { ...collection({ indexes: Object.fromEntries(indexes) }), version: this.version, now: () => this.nowMs }
  }

  key = () => `k${this.random.below(30)}`
  maybe = (value, share = 0.85) => (this.random.chance(share) ? value : undefined)
  word = (count) => (this.random.chance(0.1) ? null : `w${this.random.below(count)}`)

  row() {
    const { random, maybe, word } = this
    const list = (most, count) => Array.from({ length: random.below(most + 1) }, () => word(count))
    const [flag, rank] = [maybe(random.pick([true, false, null])), maybe(random.below(5))]
    return {
      flag,
      rank,
      slug: maybe(word(40)),
      tags: list(3, 5),
      mails: list(2, 120),
      filler: 'x'.repeat(random.below(200)),
    }
  }

  live(rows) {
    return [...rows].filter(([, { expiresAt }]) => !(expiresAt <= this.nowMs)).sort(([a], [b]) => compare(a, b))
  }

  /** [index key, [key, value]], in order. */
  entriesOf(rows, name) {
    const keysOf = indexesAt(this.indexVersion)[name][1]
    return this.live(rows)
      .flatMap(([key, { value }]) => [...new Set(keysOf(value))].map((indexKey) => [indexKey, [key, value]]))
      .filter(([indexKey]) => ![indexKey].flat().includes(undefined))
      .sort(([a], [b]) => compare(a, b))
  }

  isBreached(rows) {
    return ['slug', 'mail'].some((name) => {
      const keys = this.entriesOf(rows, name).flatMap(([key]) => key ?? [])
      return new Set(keys).size < keys.length
    })
  }

  /** A random write: how to make it, and what it does to a copy of the rows. */
  write() {
    const { random, nowMs } = this
    const operation = () =>
      random.chance(0.2)
        ? { type: 'delete', key: this.key() }
        : { type: 'put', key: this.key(), value: this.row(), expiresAt: this.maybe(nowMs - 5 + random.below(60), 0.25) }
    const apply = (rows, { type, key, ...entry }) => (type === 'put' ? rows.set(key, entry) : rows.delete(key))
    const kind = random.weighted({ one: 10, batch: 4, update: 4, clear: 1 })
    if (kind === 'clear') {
      const bounds = random.chance(0.15) ? {} : { gte: this.key(), lt: this.key() }
      const clear = (rows) => [...rows.keys()].map((key) => isWithin(key, bounds) && rows.delete(key))
      return [(target) => target.clear(bounds), clear]
    }
    if (kind === 'update') {
      const [key, fresh, field] = [this.key(), this.row(), random.pick(['slug', 'tags', 'rank', 'filler'])]
      const change = (old = fresh) => ({ ...old, [field]: fresh[field] })
      const update = (rows) => {
        const old = new Map(this.live(rows)).get(key)
        rows.set(key, { ...old, value: change(old?.value) })
      }
      return [(target) => target.update(key, change), update]
    }
    const operations = Array.from({ length: kind === 'one' ? 1 : random.below(6) }, operation)
    return [(target) => target.batch(operations), (rows) => operations.map((one) => apply(rows, one))]
  }

  /** Takes the rows unless they breach a unique index, and says what the call must come to. */
  judge(rows) {
    if (!this.isBreached(rows)) this.rows = rows
    else this.refusalCount++
    return this.rows === rows ? 'ok' : 'VARVE_CONSTRAINT'
  }

  async check(source, rows, snapshot) {
    const { random } = this
    const name = random.pick(Object.keys(indexesAt(0)))
    const all = this.entriesOf(rows, name)
    const bounds = {}
    for (let left = all.length && random.below(3); left > 0; left--) {
      const [bound, [key]] = [random.pick(Object.keys(HOLDS)), random.pick(all)]
      bounds[bound] = name === 'pair' && bound !== 'equals' && random.chance(0.5) ? key.slice(0, 1) : key
    }
    const reverse = random.chance(0.5)
    const expected = all.filter(([key]) => isWithin(key, bounds)).map(([, entry]) => entry)
    if (reverse) expected.reverse()
    const [index, range] = [source.index(name), { ...bounds, reverse, snapshot }]
    const what = `${name} ${JSON.stringify({ ...bounds, reverse })}`
    same(await index.entries(range).toArray(), expected, what)
    same(await index.count(range), expected.length, `count of ${what}`)
    const paged = []
    for (let page = { next: '' }, limit = 1 + random.below(9); page.next !== undefined; paged.push(...page.entries)) {
      page = await index.page({ ...range, limit, after: page.next || undefined })
    }
    same(paged, expected, `pages of ${what}`)
  }

  steps = {
    calls: async () => {
      const writes = Array.from({ length: 1 + this.random.below(6) }, () => this.write())
      const expected = writes.map(([, apply]) => {
        const rows = new Map(this.rows)
        apply(rows)
        return this.judge(rows)
      })
      same(await Promise.all(writes.map(([call]) => outcomeOf(call(this.db)))), expected, 'outcomes')
    },
    transaction: async () => {
      let rows
      const isAbandoned = this.random.chance(0.1)
      const work = async (tx) => {
        rows = new Map(this.rows)
        for (let left = this.random.below(5); left > 0; left--) {
          const [call, apply] = this.write()
          await call(tx)
          apply(rows)
          await this.check(tx, rows)
        }
        if (isAbandoned) throw Object.assign(new Error('abandoned'), { code: 'abandoned' })
      }
      same(await outcomeOf(this.db.transaction(work)), isAbandoned ? 'abandoned' : this.judge(rows), 'a transaction')
    },
    read: () => {
      const { rows, snapshot } = this.maybe(this.random.pick(this.snapshots), 0.3) ?? this
      return this.check(this.db, rows, snapshot)
    },
    snapshot: () => {
      if (this.snapshots.push({ rows: this.rows, snapshot: this.db.snapshot() }) > 2)
        this.snapshots.shift().snapshot.close()
    },
    clock: () => {
      this.nowMs += this.random.below(30)
    },
    upkeep: () => this.db[this.random.pick(['flush', 'flush', 'compact', 'collectGarbage'])](),
    reopen: async () => {
      await this.close()
      if (this.random.chance(0.4)) this.indexVersion++
      const key = this.maybe(this.key(), 0.4)
      const value = { ...this.row(), slug: null, mails: [] }
      if (key) {
        this.version++
        this.rows.set(key, { value })
      }
      this.db = await this.openDatabase({ ...this.options, upgrade: (tx) => tx.put(key, value) })
    },
    backup: async () => {
      const storage = memoryStorage()
      await restore(storage, this.db.backup())
      const copy = await open(storage, { ...this.options, readOnly: true })
      await this.check(copy, this.rows).finally(() => copy.close())
    },
  }

  async close() {
    same((await this.db.verify()).problems, [], 'problems')
    same(
      await this.db.keys().toArray(),
      this.live(this.rows).map(([key]) => key),
      'keys',
    )
    this.snapshots = []
    await this.db.close()
  }
}

const outcomeOf = (call) =>
  call.then(
    () => 'ok',
    (error) => error.code ?? Promise.reject(error),
  )

/** `openDatabase(options)` opens the same database each time. Resolves to the number of refused writes. */
export async function playIndexes(seed, stepCount, openDatabase) {
  const history = new History(seed, openDatabase)
  history.db = await openDatabase(history.options)
  for (let step = 0; step <= stepCount; step++) {
    const name = history.random.weighted(WEIGHTS)
    try {
      await (step < stepCount ? history.steps[name]() : history.close())
    } catch (cause) {
      throw new Error(`Seed ${seed}, step ${step} (${name}): ${cause.message}`, { cause })
    }
  }
  return history.refusalCount
}
