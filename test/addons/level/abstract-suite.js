// Runs abstract-level's own suite anywhere, on as much of tape as that suite uses.
import suite from 'abstract-level/test/index.js'
import { VarveLevel } from '../../../src/addons/level/index.ts'

/** The suite opens a thousand databases, and each memtable of the default size costs a garbage collection. */
class SmallLevel extends VarveLevel {
  _open(options) {
    return super._open({ ...options, memtableBytes: 65_536 })
  }
}

const kindOf = (value) => Object.prototype.toString.call(value)

/** As strict as tape's deepEqual: primitives by identity, objects by kind and own properties. */
function isSame(a, b) {
  if (Object.is(a, b)) return true
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b || kindOf(a) !== kindOf(b)) return false
  if (ArrayBuffer.isView(a) && a.constructor !== b.constructor) return false
  const names = Object.keys(a)
  return names.length === Object.keys(b).length && names.every((name) => name in b && isSame(a[name], b[name]))
}

function thrownBy(call) {
  try {
    call()
  } catch (error) {
    return { error }
  }
}

function matches(error, expected) {
  if (expected instanceof RegExp) return expected.test(String(error))
  if (typeof expected === 'function') return expected.prototype ? error instanceof expected : expected(error)
  return typeof expected !== 'object' || Object.keys(expected).every((name) => isSame(error[name], expected[name]))
}

async function runTest(name, body, report) {
  const children = []
  let planned
  let count = 0
  let end
  const ended = new Promise((resolve) => {
    end = resolve
  })
  const check = (holds, message) => {
    report.assertions++
    if (!holds) report.failures.push(`${name}: assertion ${count + 1}: ${message}`)
    if (++count === planned) end()
    if (count > planned) report.failures.push(`${name}: more than the ${planned} planned assertions`)
  }
  const t = {
    plan(total) {
      planned = total
      if (count === total) end()
    },
    end,
    test: (...child) => children.push(child),
    is: (a, b, message) => check(Object.is(a, b), message ?? 'is'),
    isNot: (a, b, message) => check(!Object.is(a, b), message ?? 'isNot'),
    same: (a, b, message) => check(isSame(a, b), message ?? 'same'),
    ok: (value, message) => check(value, message ?? 'ok'),
    pass: () => check(true),
    fail: (message) => check(false, message),
    throws(call, expected) {
      const thrown = thrownBy(call)
      check(thrown && matches(thrown.error, expected), 'throws')
    },
    doesNotThrow: (call) => check(!thrownBy(call), 'doesNotThrow'),
  }
  report.tests++
  try {
    const result = body(t)
    await (result?.then ? result : children.length > 0 || ended)
    if (count + children.length < planned) report.failures.push(`${name}: ${count} of ${planned} planned assertions`)
  } catch (error) {
    report.failures.push(`${name}: ${error.stack}`)
  }
  for (const [childName, childBody] of children) await runTest(`${name} > ${childName}`, childBody, report)
}

/** One test leaves its database in a state that allows no closing. */
function unlessLocked(error) {
  if (error.cause?.code !== 'LEVEL_STATUS_LOCKED') throw error
}

/** Each database's location is `prefix` and a number. */
export async function runSuite(prefix) {
  const tests = []
  /** The suite runs again on a sublevel of each database, and then closes the sublevel alone. */
  const sublevels = new Map()
  const report = { tests: 0, assertions: 0, databases: 0, failures: [] }
  const factory = (options) => {
    const database = new SmallLevel(prefix + report.databases++, options)
    report.supports = database.supports
    database.sublevel = (...given) => {
      delete database.sublevel
      sublevels.set(database, database.sublevel(...given))
      return sublevels.get(database)
    }
    return database
  }
  suite({ test: (name, body) => tests.push([name, body]), factory })
  for (const [name, body] of tests) {
    await runTest(name, body, report)
    for (const [database, sublevel] of sublevels) {
      if (sublevel.status !== 'closed') continue
      sublevels.delete(database)
      await database.close().catch(unlessLocked)
    }
  }
  return report
}
