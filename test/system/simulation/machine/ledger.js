// Records every write in call order, with its outcome, and knows from that what a read or a recovery may find:
// a prefix of the writes that were not rejected, each whole, and no shorter than what has been promised.
import assert from 'node:assert/strict'
import { inspect, isDeepStrictEqual } from 'node:util'
import { differences, withOperations } from './state.js'

const show = (value) => inspect(value, { maxStringLength: 80, breakLength: Infinity, depth: 3 })

/** The outcome of a call whose read failed. It never reached the log, so it does not part the writes around it. */
export const READ_FAILED = 'READ_FAILED'
const REFUSED = 'VARVE_CONSTRAINT'

export class Ledger {
  /** How many of this process's writes have been acknowledged, logged and synced, counting rejected ones between. */
  #counts = { acknowledged: 0, logged: 0, synced: 0 }
  #writes = []
  #reads = []
  #start = new Map()
  /** The states that a power cut may leave, oldest first. Anything else leaves one from `#firstLikely` on. */
  #possible = [this.#start]
  #firstLikely = 0

  get writeCount() {
    return this.#writes.length
  }

  /** The writes that a read made now must see, and those that it may. */
  get moment() {
    return { least: this.#counts.acknowledged, most: this.#writes.length }
  }

  /**
   * `operationsOn(state)` gives the write's operations. A state that `isBreached` must be refused.
   * Returns what to tell its outcome: nothing, or an error code.
   */
  addWrite(operationsOn, durability, nowMs, isBreached = () => false, hasRead = () => true) {
    const apply = (state) => {
      const next = withOperations(state, operationsOn(state), nowMs)
      return isBreached(next) ? state : next
    }
    const write = { apply, hasRead }
    const count = this.#writes.push(write)
    return (code) => {
      write.code = code
      write.hasEnded = true
      if (code) return
      this.#raise('acknowledged', count)
      if (durability !== 'buffered') this.noteLogged(count)
      if (durability === 'strict') this.noteSynced(count)
    }
  }

  noteLogged(count) {
    this.#raise('logged', count)
  }

  noteSynced(count) {
    this.noteLogged(count)
    this.#raise('synced', count)
    this.#possible = []
  }

  /** Checked when the process ends, since the writes around it may still be rejected. */
  addRead(label, moment, expectedOn, result) {
    this.#reads.push({ label, ...moment, expectedOn, result })
  }

  endProcess() {
    const writes = this.#writes.splice(0)
    // A call whose read fails is told so only when the commit beside it ends, and the process may die first.
    for (const write of writes) if (!write.hasEnded && !write.hasRead()) write.code = READ_FAILED
    const states = [this.#start]
    for (const { code, hasEnded, apply } of writes) {
      const [before, isRefused] = [states.at(-1), code === REFUSED]
      const after = code && !isRefused ? before : apply(before)
      if (hasEnded && (isRefused || !code)) assert.equal(isRefused, after === before, 'A unique key was misjudged.')
      states.push(after)
    }
    for (const { label, least, most, expectedOn, result } of this.#reads.splice(0)) {
      if (states.slice(least, most + 1).some((state) => isDeepStrictEqual(expectedOn(state), result))) continue
      assert.fail(`${label} gave ${show(result)} instead of ${show(expectedOn(states[least]))}`)
    }
    const { logged, synced } = this.#counts
    // A write that was rejected with IO may turn up although a later flush or close has failed, but not after one
    // that succeeded. Those that were rejected together turn up together.
    for (let count = synced; count <= writes.length; count++) {
      if (count === logged) this.#firstLikely = this.#possible.length
      this.#possible.push(states[count])
      for (
        let next = count, state = states[count];
        ['VARVE_IO', READ_FAILED, REFUSED].includes(writes[next]?.code);
        next++
      ) {
        if (writes[next].code !== 'VARVE_IO') continue
        state = writes[next].apply(state)
        this.#possible.push(state)
      }
    }
    this.#counts = { acknowledged: 0, logged: 0, synced: 0 }
  }

  notePowerCut() {
    this.#firstLikely = 0
  }

  /** Throws unless a process may start with what it has found. */
  startProcess(found, nowMs) {
    const index = this.#possible.findLastIndex((state) => differences(state, found, nowMs).length === 0)
    if (index < this.#firstLikely) assert.fail(this.#explain(found, nowMs, index))
    this.#start = this.#possible[index]
    this.#possible.length = index
  }

  /** For a process that cannot read everything. The last one ended with a clean close. */
  startUnchecked() {
    this.#start = this.#possible.pop()
  }

  #raise(name, count) {
    this.#counts[name] = Math.max(this.#counts[name], count)
  }

  #explain(found, nowMs, index) {
    if (index >= 0) return 'Writes that were logged are lost, without a power cut.'
    const [{ state, ids }] = this.#possible
      .map((state) => ({ state, ids: differences(state, found, nowMs) }))
      .sort((a, b) => a.ids.length - b.ids.length)
    const lines = ids.slice(0, 3).map((id) => `${id} is ${show(found.get(id))}, not ${show(state.get(id))}`)
    return `The database holds no prefix of the writes with all that was promised. Nearest: ${lines.join('; ')}`
  }
}
