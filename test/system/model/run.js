// Plays a history against a database and the model. It needs no test runner, so it runs in Node, a page or a worker.
import { append, open } from '../../../src/index.ts'
import { editor } from '../../support/editor.js'
import { KEYSPACES } from './history.js'
import { isWithin, ModelKeyspace } from './model.js'

const MAINTENANCE = ['flush', 'settle', 'compact', 'collectGarbage']
const WRITES = ['put', 'merge', 'delete', 'update', 'batch', 'clear']

function expectSame(actual, expected, what) {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value) ?? 'undefined')
  if (got === wanted) return
  let at = 0
  while (got[at] === wanted[at]) at++
  const near = (text) => text.slice(Math.max(at - 80, 0), at + 80)
  throw new Error(`${what} differs at character ${at}:\n  expected ${near(wanted)}\n  but got  ${near(got)}`)
}

const shaped = (entries, part) =>
  entries.map(([key, value]) => ({ keys: key, values: value, entries: [key, value] })[part])

/** Each step changes the model and calls the database at once, and gives a promise of the outcome's check. */
class Player {
  db
  nowMs = 1000
  #location
  #setting
  #spaces
  #declared = []
  #snapshots = []
  #cursors = []

  constructor(location, setting) {
    this.#location = location
    this.#setting = setting
  }

  async reopen({ options, side, large }) {
    await this.db?.close()
    const { operator = editor, onOpen } = this.#setting
    const operators = { '': large ? append : operator, log: append, side: large ? append : operator }
    this.#spaces ??= Object.fromEntries(KEYSPACES.map((name) => [name, new ModelKeyspace(operators[name] !== append)]))
    this.#declared = side === 'declared' ? KEYSPACES : KEYSPACES.slice(0, -1)
    this.#snapshots = []
    this.#cursors = []
    const [[, own], ...named] = this.#declared.map((name) => [
      name,
      { valueEncoding: 'utf8', mergeOperator: operators[name] },
    ])
    const keyspaces = Object.fromEntries(named)
    this.db = await open(this.#location, { ...options, ...own, keyspaces, now: () => this.nowMs })
    onOpen(this.db)
    if (side !== 'dropped' || !(await this.db.stats()).keyspaces.includes('side')) return
    this.#spaces.side.clear({})
    await this.db.dropKeyspace('side')
  }

  canPlay({ space = '' }) {
    return this.#declared.includes(space)
  }

  put = (step) => this.#written(step).put(step.key, step.value, { ttl: step.ttl })
  merge = (step) => this.#written(step).merge(step.key, step.value, { ttl: step.ttl })
  delete = (step) => this.#written(step).delete(step.key)
  update = (step) => this.#written(step).update(step.key, (old = '') => step.value + old, { ttl: step.ttl })

  batch({ writes }) {
    const playable = writes.filter((write) => this.canPlay(write))
    for (const write of playable) this.#written(write)
    return this.db.batch(playable.map(({ space, ...write }) => ({ ...write, keyspace: space || undefined })))
  }

  clear({ space, bounds }) {
    this.#spaces[space].clear(bounds)
    return this.#keyspace(space).clear(bounds)
  }

  /** Writes that are made at once, under watchers. */
  async sharedCommit({ steps, watched }) {
    const heard = watched.map(() => [])
    const stops = watched.map((bounds, i) => this.db.watch(bounds, (changes) => heard[i].push(...changes)))
    await Promise.all(steps.map((step) => this[step.type](step)))
    await this.db.stats()
    for (const stop of stops) stop()
    const outline = (writes) => writes.map(({ type, key }) => [type === 'update' ? 'put' : type, key])
    const expected = watched.map((bounds) => outline(steps.filter(({ key }) => isWithin(key, bounds))))
    expectSame(heard.map(outline), expected, 'what the watchers heard')
  }

  transaction = ({ steps }) => this.db.transaction((db) => this.#playWith({ db }, steps))

  /** Its reads see the state and the time of its start, whatever happens meanwhile. */
  readTransaction({ meanwhile, steps }) {
    const start = { nowMs: this.nowMs, spaces: this.#copySpaces() }
    return this.db.transaction(async (db) => {
      await this.#playAll(meanwhile)
      await this.#playWith({ db, ...start }, steps)
    })
  }

  async #playAll(steps) {
    for (const step of steps) if (this.canPlay(step)) await this[step.type](step)
  }

  async #playWith({ db, nowMs = this.nowMs, spaces = this.#spaces }, steps) {
    const player = Object.assign(new Player(), { db, nowMs })
    player.#spaces = spaces
    player.#declared = this.#declared
    await player.#playAll(steps)
  }

  #copySpaces() {
    return Object.fromEntries(KEYSPACES.map((name) => [name, this.#spaces[name].copy()]))
  }

  async get(step) {
    const { keyspace, model, snapshot } = this.#reading(step)
    const entry = model.find(step.key, this.nowMs)
    const answers = await Promise.all(['get', 'has', 'expiresAt'].map((call) => keyspace[call](step.key, { snapshot })))
    expectSame(answers, [entry?.value, !!entry, entry?.expiresAt], 'get, has and expiresAt')
  }

  async getMany(step) {
    const { keyspace, model, snapshot } = this.#reading(step)
    const expected = step.keys.map((key) => model.find(key, this.nowMs)?.value)
    expectSame(await keyspace.getMany(step.keys, { snapshot }), expected, 'getMany')
  }

  async scan(step) {
    const { cursor, entries } = this.#cursor(step)
    expectSame(await cursor.toArray(), shaped(entries.slice(0, step.limit), step.part), 'the scan')
  }

  openCursor(step) {
    const closed = this.#cursors[step.slot]?.cursor.close()
    this.#cursors[step.slot] = { ...step, ...this.#cursor(step), position: 0 }
    return closed
  }

  async advanceCursor({ slot, count }) {
    const held = this.#cursors[slot]
    if (!held) return
    const expected = held.entries.slice(held.position, held.position + count)
    held.position += expected.length
    if (expected.length === 0) this.#cursors[slot] = undefined
    expectSame(await held.cursor.nextBatch(count), shaped(expected, held.part), 'the batch')
  }

  seekCursor({ slot, key: target }) {
    const held = this.#cursors[slot]
    if (!held) return
    held.position = held.entries.filter(([key]) => (held.reverse ? key > target : key < target)).length
    held.cursor.seek(target)
  }

  openSnapshot({ slot }) {
    this.closeSnapshot({ slot })
    this.#snapshots[slot] = { snapshot: this.db.snapshot(), spaces: this.#copySpaces() }
  }

  closeSnapshot({ slot }) {
    this.#snapshots[slot]?.snapshot.close()
    this.#snapshots[slot] = undefined
  }

  tick({ ms }) {
    this.nowMs += ms
  }

  flush = () => this.db.flush()
  settle = () => this.db.settle()
  compact = ({ bounds }) => this.db.compact(bounds)
  collectGarbage = () => this.db.collectGarbage()

  #keyspace(name) {
    return name ? this.db.keyspace(name) : this.db
  }

  #written(write) {
    this.#spaces[write.space].write(write, this.nowMs)
    return this.#keyspace(write.space)
  }

  #reading({ space, snapshot: slot }) {
    const { snapshot, spaces = this.#spaces } = this.#snapshots[slot] ?? {}
    return { keyspace: this.#keyspace(space), model: spaces[space], snapshot }
  }

  #cursor(step) {
    const { keyspace, model, snapshot } = this.#reading(step)
    const { bounds, reverse, limit, part } = step
    const cursor = keyspace[part]({ ...bounds, reverse, limit, snapshot })
    return { cursor, entries: model.entries(bounds, reverse, this.nowMs) }
  }
}

/** Counts in `seen` what the background work did, by job kind, by action and as a few notable events. */
function observe(db, seen, onFailure) {
  const count = (name) => {
    seen[name] = (seen[name] ?? 0) + 1
  }
  const compactions = new Set()
  db.on('error', onFailure)
  db.on('stall', ({ state }) => count(state))
  db.on('job', ({ id, kind, phase, action, subtasks, workerSubtasks }) => {
    if (phase === 'start') {
      if (compactions.size > 0) count(kind === 'flush' || kind === 'value-log' ? `${kind} beside` : 'two compactions')
      if (kind !== 'flush' && kind !== 'value-log') compactions.add(id)
      return
    }
    compactions.delete(id)
    for (const name of phase === 'done' ? [kind, action] : [phase]) count(name)
    if (subtasks > 1) count('split')
    if (workerSubtasks > 0) count('in a worker')
  })
}

/** Ends every history: all that is held, and the same again after a reopen. */
function closingSteps(first) {
  const scans = KEYSPACES.map((space) => ({ type: 'scan', space, bounds: {}, reverse: false, part: 'entries' }))
  return [...scans, first, ...scans]
}

/**
 * Rejects at the first difference. A step that `overlaps` is not awaited. `watch(db)` may return a function that
 * gives a promise of its own checks. `operator` stands in for the model's. Resolves to `seen`.
 */
export async function playHistory(location, [first, ...rest], { seen = {}, operator, watch } = {}) {
  const failures = []
  const watchers = []
  const closing = new Set()
  const onOpen = (db) => {
    observe(db, seen, (error) => failures.push(error))
    watchers.push(watch?.(db))
  }
  const player = new Player(location, { operator, onOpen })
  const pending = { writes: [], reads: [], maintenance: [] }
  const finish = (...kinds) => Promise.all(kinds.flatMap((kind) => pending[kind].splice(0)))

  for (const [index, step] of [first, ...rest, ...closingSteps(first)].entries()) {
    if (failures.length > 0) break
    if (step.type !== 'reopen' && !player.canPlay(step)) continue
    const kind = WRITES.includes(step.type) ? 'writes' : MAINTENANCE.includes(step.type) ? 'maintenance' : 'reads'
    // Only a write that has resolved is sure to be seen. A reopen cuts maintenance short, but not reads.
    if (kind === 'reads' && !/(advance|seek)Cursor/.test(step.type)) await finish('writes')
    if (step.type === 'reopen') await finish('reads')
    const { db } = player
    const outcome = (async () => player[step.type](step))().catch((cause) => {
      if (kind === 'maintenance' && cause.code === 'VARVE_CLOSED' && closing.has(db)) return
      const message = `Step ${index}, ${JSON.stringify(step).slice(0, 300)}: ${cause.message}`
      failures.push(new Error(message, { cause }))
    })
    if (step.type === 'reopen' && db) closing.add(db)
    if (step.overlaps && step.type !== 'reopen') pending[kind].push(outcome)
    else await outcome
  }
  await finish('writes', 'reads', 'maintenance')
  await Promise.all(watchers.map((checked) => checked?.())).catch((error) => failures.push(error))
  await player.db?.close().catch((error) => failures.push(error))
  if (failures.length > 0) throw failures[0]
  return seen
}
