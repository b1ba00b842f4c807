// An IndexedDB object store that keeps only the specification's promise: a strict commit makes itself durable.
// Reads see every commit. A power cut drops any of the relaxed ones, each whole, however old it is.
// Like Chromium, it may also break that promise for one recent commit, and keep only its end.

const rankOf = (key) => (typeof key === 'number' ? 0 : typeof key === 'string' ? 1 : 2)

function compareKeys(a, b) {
  const rank = rankOf(a)
  if (rank !== rankOf(b)) return rank - rankOf(b)
  if (rank < 2) return a < b ? -1 : a > b ? 1 : 0
  for (let i = 0; i < a.length && i < b.length; i++) if (a[i] !== b[i]) return compareKeys(a[i], b[i])
  return a.length - b.length
}

export class KeyRange {
  static bound = (...bounds) => new KeyRange(...bounds)
  static lowerBound = (lower) => new KeyRange(lower, [[]])

  constructor(lower, upper, lowerOpen = false, upperOpen = false) {
    Object.assign(this, { lower, upper, lowerOpen, upperOpen })
  }
}

export const sizeOf = (value) => (value === undefined ? 0 : (value.byteLength ?? 16))

export class RecordStore {
  exists = false
  capacityBytes = Infinity
  usedBytes = 0
  /** Each is { key, value }, in key order. */
  records = []
  #recordsAtLastCut = []
  /** Each is { changes, isStrict }. As in LevelDB, deleting a range is a change for each key that it then held. */
  #commits = []
  /** Where the recent commits begin. */
  #firstRecent = 0

  get freeBytes() {
    return Math.max(0, this.capacityBytes - this.usedBytes)
  }

  /** What the pages make of each file, with zeros for gaps. */
  get files() {
    const files = new Map()
    for (const { key: name } of this.select(KeyRange.bound('', [], false, true))) {
      const pages = this.select(KeyRange.bound([name], [name, []]))
      const bytes = new Uint8Array(Math.max(0, ...pages.map(({ key, value }) => key[1] + (value.byteLength ?? 0))))
      for (const { key, value } of pages) bytes.set(new Uint8Array(value), key[1])
      files.set(name, { bytes, length: bytes.length })
    }
    return files
  }

  /** The records of a key or a KeyRange. */
  select(query) {
    if (!(query instanceof KeyRange)) return this.records.slice(this.#find(query), this.#find(query, true))
    return this.records.slice(this.#find(query.lower, query.lowerOpen), this.#find(query.upper, !query.upperOpen))
  }

  /** Deletes without a value. Returns the value that was there. */
  set(key, value) {
    const at = this.#find(key)
    const old = at < this.records.length && compareKeys(this.records[at].key, key) === 0 ? this.records[at] : undefined
    if (value !== undefined) this.records.splice(at, old ? 1 : 0, { key, value })
    else if (old) this.records.splice(at, 1)
    this.usedBytes += sizeOf(value) - sizeOf(old?.value)
    return old?.value
  }

  /** `changes` are { key, value }, and have been set. */
  noteCommit(changes, isStrict) {
    this.#commits.push({ changes, isStrict })
  }

  /** The commits so far are no longer recent: a process has started, or a failure has kept one from being repeated. */
  letTimePass() {
    this.#firstRecent = this.#commits.length
  }

  /** `survives(changes)` decides for each relaxed commit. */
  cutPower(random, survives = randomSurvival(random)) {
    const recent = this.#commits.slice(this.#firstRecent).slice(-random.pick([2, 8, 50]))
    const torn = random.chance(0.5) && random.pick(recent)
    if (torn) torn.changes = torn.changes.slice(random.below(torn.changes.length + 1))
    this.records = this.#recordsAtLastCut
    for (const { changes, isStrict } of this.#commits.splice(0)) {
      if (isStrict || survives(changes)) for (const { key, value } of changes) this.set(key, value)
    }
    this.#recordsAtLastCut = [...this.records]
    this.usedBytes = this.records.reduce((sum, { value }) => sum + sizeOf(value), 0)
  }

  deleteDatabase() {
    Object.assign(this, { exists: false, usedBytes: 0, records: [] })
    this.#recordsAtLastCut = []
    this.#commits = []
  }

  /** The index of the first record that is not before `key`, or of the first after it. */
  #find(key, isAfter = false) {
    let low = 0
    for (let high = this.records.length; low < high; ) {
      const middle = (low + high) >> 1
      const order = compareKeys(this.records[middle].key, key)
      if (order < 0 || (isAfter && order === 0)) low = middle + 1
      else high = middle
    }
    return low
  }
}

/** Commits are lost one by one, or in runs, as they are with the end of one of LevelDB's logs. */
function randomSurvival(random) {
  const keptShare = random.pick([0, 0.5, 0.5, 0.9, 0.9])
  const turnShare = random.pick([1, 0.2])
  let isKept = random.chance(keptShare)
  return () => {
    if (random.chance(turnShare)) isKept = random.chance(keptShare)
    return isKept
  }
}
