// The mixes and key distributions of YCSB's core workloads, from one client, on this benchmark's entries.
import { expect } from '../inputs/dataset.js'
import { storedKey } from '../inputs/entries.js'
import { seeded, zipfian } from '../inputs/random.js'
import { throughput, times } from './measure.js'

const MAX_SCAN_ENTRIES = 100

/** The commoner operation, its share in percent, and the other. Listed in the order that YCSB advises running them. */
export const WORKLOADS = {
  a: ['read', 50, 'update'],
  b: ['read', 95, 'update'],
  c: ['read', 100],
  f: ['read', 50, 'modify'],
  d: ['readLatest', 95, 'insert'],
  e: ['scan', 95, 'insert'],
}

/** Each maker returns an operation with the result that it must have, and applies it to the model. */
function operationMakers(data, below) {
  const skewed = zipfian(data.count, below)
  const popularRank = () => data.rankAt(skewed())
  const inserted = []
  const insertedValues = new Map()
  const operation = (type, key, expected, value) => ({ type, key, expected, value })
  const read = (rank) => operation('read', storedKey(rank), data.values[rank])
  const change = (type) => {
    const rank = popularRank()
    const before = data.values[rank]
    data.values[rank] = data.values[below(data.count)]
    return operation(type, storedKey(rank), type === 'modify' ? before : undefined, data.values[rank])
  }
  return {
    read: () => read(popularRank()),
    update: () => change('write'),
    modify: () => change('modify'),
    insert() {
      const [key, value] = data.newEntry()
      inserted.push(key)
      insertedValues.set(key, value)
      return operation('write', key, undefined, value)
    },
    readLatest() {
      const age = skewed()
      if (age >= inserted.length) return read(data.rankAt(data.count - 1 - (age - inserted.length)))
      const key = inserted[inserted.length - 1 - age]
      return operation('read', key, insertedValues.get(key))
    },
    scan() {
      const rank = Math.min(popularRank(), data.count - MAX_SCAN_ENTRIES)
      return operation('scan', storedKey(rank), 1 + below(MAX_SCAN_ENTRIES))
    },
  }
}

async function perform(store, operations) {
  const results = []
  let scanned = 0
  const visit = () => scanned++
  for (const { type, key, expected, value } of operations) {
    let result
    if (type === 'read' || type === 'modify') result = store.getSync ? store.getSync(key) : await store.get(key)
    if (type === 'write' || type === 'modify') await store.put(key, value)
    if (type === 'scan') {
      scanned = 0
      await store.range(key, expected, visit)
      result = scanned
    }
    results.push(result)
  }
  return results
}

export function ycsb(store, data, ms, name) {
  const below = seeded(name.charCodeAt(0))
  const makers = operationMakers(data, below)
  const [common, percent, other] = WORKLOADS[name]
  return throughput(ms, {
    make: (size) => times(size, () => makers[below(100) < percent ? common : other]()),
    run: (operations) => perform(store, operations),
    check(operations, results) {
      const wrong = operations.find(({ expected }, at) => results[at] !== expected)
      expect(!wrong, `YCSB ${name}: ${wrong?.type} of ${wrong?.key}`)
    },
  })
}
