// In some histories the default keyspace, whose values are text, is a collection. This is what its indexes should hold.
import { collection } from '../../../../src/query/index.ts'
import { entriesAt } from './state.js'

export class Indexes {
  /** The database's version, and that of the index `length`, whose keys change with it. */
  version = 0
  lengthVersion = 0
  /** Whether `letters` is declared. It may go only when the version rises. */
  hasLetters = true
  #uniqueKeyCount

  constructor(uniqueKeyCount) {
    this.#uniqueKeyCount = uniqueKeyCount
  }

  /** By name: a value's keys, all numbers. They stay as they are when the declaration changes. */
  get functions() {
    const { lengthVersion } = this
    return {
      first: (text) => [(text.charCodeAt(0) * 7 + text.charCodeAt(text.length - 1)) % this.#uniqueKeyCount],
      length: (text) => (text.length === 3 ? [] : [(text.length + lengthVersion) % 5]),
      ...(this.hasLetters && { letters: (text) => Array.from(text.slice(-3), (letter) => letter.charCodeAt(0) % 9) }),
    }
  }

  /** For `open`. The upgrade changes no value, and so nothing that the ledger knows, but it makes the indexes stale. */
  get options() {
    const declared = Object.entries(this.functions).map(([name, keys]) => [
      name,
      { keys, unique: name === 'first', version: name === 'length' ? this.lengthVersion : 0 },
    ])
    const upgrade = async (tx) => {
      if (this.version % 2 === 0) return
      for await (const key of tx.keys({ limit: 1 })) await tx.update(key, (value) => value)
    }
    return { ...collection({ indexes: Object.fromEntries(declared) }), version: this.version, upgrade }
  }

  /** For the next process. */
  change(random) {
    if (random.chance(0.5)) this.lengthVersion++
    else {
      this.version++
      this.hasLetters = random.chance(0.7)
    }
  }

  isBreached(state, nowMs) {
    const keys = entriesAt(state, '', nowMs).flatMap(([, value]) => this.functions.first(value))
    return new Set(keys).size < keys.length
  }
}

/** For each of `functions`, the entries that its index should give. */
export function expectedIndexes(functions, state, nowMs) {
  return Object.values(functions).map((keysOf) =>
    entriesAt(state, '', nowMs)
      .flatMap((entry) => [...new Set(keysOf(entry[1]))].map((key) => ({ key, entry })))
      .sort((a, b) => a.key - b.key)
      .map(({ entry }) => entry),
  )
}

export function readIndexes(functions, db, snapshot) {
  return Promise.all(Object.keys(functions).map((name) => db.index(name).entries({ snapshot }).toArray()))
}
