import { compareBytes, rangesOverlap } from '../../../src/base/bytes.ts'
import { LEVEL_COUNT } from '../../../src/lsm/manifest/version.ts'

/** Not Node's, since browsers check trees too. */
export function assert(holds, fault) {
  if (!holds) throw new Error(fault)
}

/**
 * Throws unless the version is a well-formed tree. With `entriesOf(table)`, which gives `{ key, sequence }` for each
 * entry in stored order, it also checks the entries against their tables, and that what is searched first is newer.
 */
export function checkTree({ levels, clears }, entriesOf) {
  assert(levels.length === LEVEL_COUNT, `there are ${levels.length} levels`)
  const tables = levels.flat()
  assert(new Set(tables.map((table) => table.number)).size === tables.length, 'a table is listed twice')
  for (const table of tables) {
    assert(table.entries > 0, `table ${table.number} is empty`)
    assert(compareBytes(table.smallest, table.largest) <= 0, `table ${table.number} ends before it starts`)
    assert(table.minSequence <= table.maxSequence, `table ${table.number} has its sequences reversed`)
  }
  levels.forEach((run, level) => {
    for (let i = 1; i < run.length; i++) {
      const [first, next] = [run[i - 1], run[i]]
      const inOrder = level ? compareBytes(first.largest, next.smallest) < 0 : first.minSequence > next.maxSequence
      assert(inOrder, `tables ${first.number} and ${next.number} of L${level} overlap or are out of order`)
    }
  })
  clears.forEach((clear, i) => {
    assert(compareBytes(clear.start, clear.end) < 0, `the range tombstone at ${clear.sequence} is empty`)
    assert(!i || clears[i - 1].sequence <= clear.sequence, 'range tombstones are out of order')
  })
  if (entriesOf) checkEntries(tables, entriesOf)
}

function checkEntries(tablesInSearchOrder, entriesOf) {
  const oldestSeen = new Map()
  for (const table of tablesInSearchOrder) {
    for (const { key, sequence } of entriesOf(table)) {
      const name = String.fromCharCode(...key)
      const fail = (fault) => assert(false, `${JSON.stringify(name)}@${sequence} in table ${table.number} ${fault}`)
      if (compareBytes(key, table.smallest) < 0 || compareBytes(key, table.largest) > 0) fail('is outside its keys')
      if (sequence < table.minSequence || sequence > table.maxSequence) fail('is outside its sequences')
      // Sequences may be zeroed on the last level, so zero alone can repeat.
      if (sequence && sequence >= (oldestSeen.get(name) ?? Infinity)) fail('lies under an older version')
      oldestSeen.set(name, sequence)
    }
  }
}

/** Throws if two of the plans share a table, or write overlapping ranges to one sorted level. */
export function checkRunning(plans) {
  const numbers = plans.flatMap((plan) => plan.inputs.flatMap(({ tables }) => tables.map((table) => table.number)))
  assert(new Set(numbers).size === numbers.length, 'two jobs share a table')
  const writers = plans.filter((plan) => plan.action !== 'drop' && plan.outputLevel > 0)
  writers.forEach((plan, i) => {
    for (const other of writers.slice(0, i)) {
      const collide = plan.outputLevel === other.outputLevel && rangesOverlap(plan.range, other.range)
      assert(!collide, `two jobs write one range of L${plan.outputLevel}`)
    }
  })
}
