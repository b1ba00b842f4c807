// The steps of a random history. Each starts a call, and returns a promise only where the next step has to wait.
import { internalsOf } from '../../../src/api/internals.ts'
import { SPACES } from './machine/state.js'

export const DURABILITIES = ['strict', 'relaxed', 'buffered']

export const WEIGHTS = {
  ...{ write: 30, batch: 20, clear: 3, update: 3, transaction: 2, read: 6, scan: 3, snapshot: 3, release: 1 },
  ...{ flush: 4, compact: 1.5, collectGarbage: 1, settle: 1, stats: 0.3, verify: 0.5, backup: 0.5 },
  ...{ sharedUpdates: 2, sharedTransactions: 1 },
  ...{ drain: 15, sleep: 3, clock: 2, space: 1 },
}

export function stepsOf(machine, session, { keyCount, expiringShare, scale }) {
  const { random } = machine
  const snapshots = []
  const key = () => `k${String(random.below(keyCount)).padStart(3, '0')}`
  const space = () => (random.chance(0.7) ? '' : random.pick(SPACES))
  const bounds = () => random.pick([{}, { gte: key() }, { lt: key() }, ...Array(4).fill({ gte: key(), lt: key() })])
  const durability = () => (random.chance(0.2) ? random.pick(DURABILITIES) : undefined)
  const held = () => (random.chance(0.6) ? random.pick(snapshots) : undefined)
  const unlessIndexed = (type) => (machine.indexes && type === 'merge' ? 'put' : type)

  function operation() {
    const drawn = random.weighted({ put: 5, merge: 4, delete: 2 })
    const keyspace = space()
    const type = keyspace ? drawn : unlessIndexed(drawn)
    const target = { type, key: key(), ...(keyspace && { keyspace }) }
    if (type === 'delete') return target
    const length = type === 'put' && random.chance(0.25) ? 50 + random.below(400 * scale) : 1 + random.below(12)
    const value = keyspace === 'sums' ? random.below(1_000_000) : random.text(length)
    return { ...target, value, ...(random.chance(expiringShare) && { ttl: 1 + random.below(5000) }) }
  }

  return {
    write: () => void session.write(operation(), durability()),
    batch: () => void session.batch(Array.from({ length: random.below(12) }, operation), durability()),
    clear: () => void session.write({ type: 'clear', keyspace: space(), bounds: bounds() }, durability()),
    update() {
      const suffix = random.text(3)
      session.update(key(), (value = '') => value.slice(-150) + suffix, durability())
    },
    transaction: () => session.move(key(), key()),
    sharedUpdates() {
      const [keys, shared] = [[key(), key()], random.pick(DURABILITIES)]
      for (let left = random.below(8); left > 0; left--) {
        const suffix = random.text(2)
        if (random.chance(0.7)) session.update(random.pick(keys), (value = '') => value.slice(-150) + suffix, shared)
        else
          session.write(
            { type: unlessIndexed(random.pick(['put', 'merge'])), key: random.pick(keys), value: suffix },
            shared,
          )
      }
    },
    async sharedTransactions() {
      const keys = [...new Set(Array.from({ length: 8 }, key))]
      await session.drain()
      await session.moveTogether(keys.slice(0, keys.length >> 1).map((from, i) => [from, keys.at(-1 - i)]))
    },
    read() {
      const method = random.pick([
        'get',
        'getMany',
        'has',
        'expiresAt',
        machine.kind === 'indexeddb' ? 'get' : 'getSync',
      ])
      session.read(method, space(), method === 'getMany' ? [key(), key(), key()] : key(), held())
    },
    scan() {
      if (machine.indexes && random.chance(0.6)) session.readIndexes(held())
      else session.scan(space(), { ...bounds(), reverse: random.chance(0.5) }, random.below(100), held())
    },
    snapshot: () => void snapshots.push(session.snapshot()),
    async release() {
      if (snapshots.length === 0) return
      const [released] = snapshots.splice(random.below(snapshots.length), 1)
      await session.scan('', {}, 0, released)
      await session.drain()
      released.snapshot.close()
    },
    flush: () => void session.maintain('flush'),
    compact: () => void session.maintain('compact', bounds()),
    collectGarbage: () => void session.maintain('collectGarbage'),
    settle: () => void session.maintain('settle'),
    stats: () => void session.maintain('stats'),
    verify: () => void session.verify(),
    backup: () => void session.backup(),
    drain: () => session.drain(),
    sleep: () => session.sleep(random.pick([1, 5, 25, 1200, 2500])),
    async clock() {
      // When a write's expiry is decided is the engine's affair, so the clock jumps only between calls.
      await session.drain()
      internalsOf(session.db).store.now()
      machine.behindMs = random.chance(0.25) ? random.below(10_000) : 0
      if (machine.behindMs === 0) machine.nowMs += random.pick([1, 300, 2000, 100_000])
    },
    space: () => machine.leaveFree(random.chance(0.5) ? Infinity : random.below(random.pick([100, 3000, 200_000]))),
  }
}
