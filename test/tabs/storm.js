// Openers in one page, whose owner is deposed again and again while they work. Timing decides where each blow lands.
import { append, open } from '../../src/index.ts'
import { collection } from '../../src/query/index.ts'
import { indexedDbStorage } from '../../src/storage/indexed-db/storage.ts'
import { randomFrom } from '../support/random.js'
import { bidEagerly, sent } from './chosen/bids.js'

const OPTIONS = { keyspaces: { log: { mergeOperator: append } }, memtableBytes: 16_384, tableBytes: 16_384, workers: 0 }
const DURABILITIES = ['buffered', 'buffered', 'relaxed', 'strict']

/** Gives what went wrong. */
export async function storm(name, openerCount, seed, blowCount) {
  let state = seed
  const below = (limit) => {
    state = (state * 48_271) % 2_147_483_647
    return state % limit
  }
  const problems = []
  const check = (isRight, problem) => isRight || problems.push(problem)
  let rounds = 0
  let isOver = false

  async function work(db, key) {
    const log = db.keyspace('log')
    let issued = 0
    let moves = 0
    const merge = () => log.merge(key, [issued++], { durability: DURABILITIES[below(4)] })
    const move = () =>
      db.transaction(async (tx) => {
        const [from = 0, to = 0] = await tx.getMany(['from', 'to'])
        check(from + to === 0, `${key} saw ${from} and ${to}`)
        await Promise.all([tx.put('from', from - 1), tx.put('to', to + 1)])
      })
    db.on('error', (error) => problems.push(error.message))
    for (; !isOver; rounds++) {
      const isMoving = below(3) === 0
      if (isMoving) moves++
      await Promise.all([merge(), isMoving && db.update('updates', (n = 0) => n + 1), merge(), isMoving && move()])
      const logged = await log.get(key)
      check(
        logged.length === issued && logged.every((n, at) => n === at),
        `${key} read a wrong log after ${issued}: ${logged.slice(-9)}`,
      )
      if (problems.length > 0) isOver = true
    }
    return moves
  }

  const blows = blowsAt(name, below)
  async function strike() {
    for (let blow = 0; blow < blowCount && !isOver; blow++) {
      await mixInChosen(blow, openerCount, () => isOver)
      // Now and then a blow lands in the middle of the last one's handover.
      for (const before = rounds; blow % 3 > 0 && rounds === before && !isOver; ) await pause(1)
      await pause(below(15))
      await Promise.allSettled([blows[below(blows.length)]()])
    }
    isOver = true
  }

  const openers = await Promise.all(Array.from({ length: openerCount }, () => open(name, OPTIONS)))
  const [, ...moves] = await Promise.all([strike(), ...openers.map((db, index) => work(db, `opener ${index}`))])
  await Promise.all(openers.map((db) => db.close()))
  const db = await open(name, OPTIONS)
  const total = moves.reduce((a, b) => a + b)
  const counted = await db.getMany(['to', 'updates'])
  check(total > 0 && counted.every((count) => count === total), `counted ${counted} of ${total}`)
  problems.push(...(await db.verify()).problems)
  await db.close()
  return problems
}

/** Every fourth blow lands just after the owner has chosen a handover, and the next while openers still bid. */
async function mixInChosen(blow, openerCount, isOver) {
  bidEagerly(blow % 4 < 2)
  if (blow % 4 > 0 || openerCount === 1) return
  for (const before = sent.handover; sent.handover === before && !isOver(); ) await pause(1)
}

/** Ways to depose the owner. */
function blowsAt(name, below) {
  return [
    () => navigator.locks.request(`varve:${name}`, { steal: true }, () => {}),
    // Takes the epoch without a word.
    async () => (await indexedDbStorage(name, { lock: false }).open({ create: false, readOnly: false })).close(),
    async () => {
      document.dispatchEvent(new Event('freeze'))
      await pause(below(10))
      document.dispatchEvent(new Event('resume'))
    },
  ]
}

/** Each opener knows what its own rows must be, from which of its writes were refused. Gives what went wrong. */
export async function indexStorm(name, openerCount, blowCount) {
  const below = randomFrom(openerCount)
  const options = {
    ...OPTIONS,
    ...collection({ indexes: { slug: { key: 'slug', unique: true }, tag: { keys: 'tags' } } }),
  }
  const expected = new Map()
  const problems = []
  let [rounds, refusalCount, isOver] = [0, 0, false]

  async function write(db, key) {
    const value = { slug: below(8 * openerCount), tags: [below(4), below(4)] }
    const isDelete = below(5) === 0
    const call = isDelete ? db.delete(key) : below(3) ? db.put(key, value) : db.update(key, () => value)
    const code = await call.then(
      () => undefined,
      (error) => error.code,
    )
    if (code === 'VARVE_CONSTRAINT') refusalCount++
    else if (code) problems.push(code)
    else if (isDelete) expected.delete(key)
    else expected.set(key, value)
  }
  async function work(db, opener) {
    for (; !isOver && problems.length === 0; rounds++) {
      await Promise.all([0, 1, 2, 3].map((i) => write(db, `${opener} ${i}`)))
    }
  }
  async function strike() {
    const blows = blowsAt(name, below)
    for (let blow = 0; blow < blowCount; blow++) {
      await mixInChosen(blow, openerCount, () => problems.length > 0)
      for (const before = rounds; rounds === before && problems.length === 0; ) await pause(1)
      await pause(below(15))
      await Promise.allSettled([blows[below(blows.length)]()])
    }
    isOver = true
  }

  const openers = await Promise.all(Array.from({ length: openerCount }, () => open(name, options)))
  await Promise.all([strike(), ...openers.map(work)])
  await Promise.all(openers.map((db) => db.close()))
  const db = await open(name, options)
  const bySlug = [...expected].sort(([, a], [, b]) => a.slug - b.slug)
  const found = JSON.stringify(await db.index('slug').entries().toArray())
  if (found !== JSON.stringify(bySlug) || refusalCount === 0) problems.push(`${refusalCount} refusals, and ${found}`)
  problems.push(...(await db.verify()).problems)
  await db.close()
  return problems
}

const pause = (delayMs) => new Promise((resolve) => setTimeout(resolve, delayMs))
