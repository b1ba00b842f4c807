import { expect, onTestFinished, vi } from 'vitest'
import { platform } from '#platform'
import { checkOptions } from '../../src/api/arguments/options.ts'
import { internalsOf } from '../../src/api/internals.ts'
import { databaseOn } from '../../src/api/open.ts'
import { openEngine } from '../../src/engine/open.ts'
import { memoryStorage } from '../../src/index.ts'
import { filesOf } from '../../src/lsm/manifest/edit.ts'
import { nextTurn, numbered, puts } from './api.js'
import { noise } from './random.js'

export const SMALL = { memtableBytes: 32_768, tableBytes: 8192, baseLevelBytes: 32_768, blockBytes: 512 }

const NOISE = Buffer.from(noise(150_000)).toString('base64')

/** Text that does not compress. */
export function noisyText(length, seed = 0) {
  const start = (seed * 7919) % 100_003
  return NOISE.slice(start, start + length)
}

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 2 })

/** Lets everything run that is not waiting for a timer or a gate. */
export async function turns(count = 20) {
  for (let i = 0; i < count; i++) await nextTurn()
}

/**
 * A storage that lists its reads, and counts the bytes appended to each kind of file. `gate(pattern)` makes the
 * asynchronous calls that match, such as "read 000007.sst", wait. Jobs read that way, and gets and scans do not.
 */
export function spyStorage(inner = memoryStorage()) {
  const gates = new Set()
  const openers = []
  const pass = async (call) => {
    for (const gate of gates) {
      if (!gate.pattern.test(call)) continue
      gate.reach()
      await gate.opened
    }
  }
  const spyWriter = (name, writer) => {
    const count = (bytes) => {
      spy.appended[name.split('.')[1]] += bytes.length
      return bytes
    }
    const append = (bytes) => pass(`append ${name}`).then(() => writer.append(count(bytes)))
    const sync = async () => {
      await pass(`sync ${name}`)
      if (name.endsWith('wal')) spy.logSyncs++
      await writer.sync()
    }
    return { ...writer, sync, append, appendSync: (bytes) => writer.appendSync(count(bytes)) }
  }
  const spy = {
    location: inner.location,
    volume: undefined,
    reads: [],
    logSyncs: 0,
    appended: { wal: 0, sst: 0, vlog: 0, manifest: 0 },
    readsOf: (kind) => spy.reads.filter(({ name }) => name.endsWith(kind)),
    bytesReadOf: (kind) => spy.readsOf(kind).reduce((sum, { length }) => sum + length, 0),
    gate(pattern) {
      const gate = { pattern }
      const reached = new Promise((resolve) => Object.assign(gate, { reach: resolve }))
      gate.opened = new Promise((resolve) => Object.assign(gate, { open: resolve }))
      gates.add(gate)
      const open = () => {
        gates.delete(gate)
        gate.open()
      }
      openers.push(open)
      return { reached, open, letOthersPass: () => gates.delete(gate) }
    },
    openGates() {
      for (const open of openers) open()
    },
    async open(access) {
      const volume = await inner.open(access)
      spy.volume = volume
      return {
        ...volume,
        async read(name, offset, length) {
          await pass(`read ${name}`)
          spy.reads.push({ name, offset, length })
          return volume.read(name, offset, length)
        },
        readSync(name, offset, target) {
          spy.reads.push({ name, offset, length: target.length })
          volume.readSync(name, offset, target)
        },
        create: async (name) => spyWriter(name, await volume.create(name)),
      }
    },
  }
  return spy
}

/** A clock for expiry and for the engine's background timers, which only `advance` moves. */
function manualTime() {
  const timers = new Set()
  let nowMs = 1_000_000
  return {
    now: () => nowMs,
    setTimer(callback, delayMs, keepAlive) {
      // Someone is waiting for such a timer, so it must fire by itself.
      if (keepAlive) return platform.runtime.setTimer(callback, delayMs, keepAlive)
      const timer = { callback, dueMs: nowMs + delayMs }
      timers.add(timer)
      return () => timers.delete(timer)
    },
    advance(ms) {
      nowMs += ms
      for (const timer of [...timers]) if (timer.dueMs <= nowMs && timers.delete(timer)) timer.callback()
    },
  }
}

/** A database of text on a spied storage and a manual clock, with the events that it has sent. */
export async function openRig(options, { storage = spyStorage(), time = manualTime(), ...runtimeParts } = {}) {
  const runtime = { ...platform.runtime, setTimer: time.setTimer, ...runtimeParts }
  const given = { workers: 0, valueEncoding: 'utf8', now: time.now, ...options }
  const checked = checkOptions(given, { ...platform, runtime })
  const db = await databaseOn(await openEngine(storage, checked.store, runtime), checked)
  const events = { job: [], stall: [], error: [] }
  for (const name of Object.keys(events)) db.on(name, (event) => events[name].push(event))
  onTestFinished(() => {
    storage.openGates()
    return db.close()
  })
  return {
    db,
    storage,
    time,
    events,
    finished: () => events.job.filter(({ phase }) => phase === 'done'),
    /** Lets time pass, with no call to the database, until `check` passes. */
    idleUntil: (check) =>
      eventually(() => {
        time.advance(500)
        return check()
      }),
    async reopen(changes) {
      await db.close()
      return openRig({ ...options, ...changes }, { storage, time, ...runtimeParts })
    },
  }
}

/** Puts `count` keys in order, in batches, and gives their entries. */
export async function fill(db, count, { prefix = 'k', valueBytes = 100, ttl, seed = 0 } = {}) {
  const operations = puts(numbered(count, prefix)).map((put, i) => {
    return { ...put, value: noisyText(valueBytes, seed * count + i), ttl }
  })
  for (let at = 0; at < count; at += 50) await db.batch(operations.slice(at, at + 50))
  return operations.map(({ key, value }) => [key, value])
}

export async function versionOf(db) {
  const pinned = await internalsOf(db).store.pinFiles()
  pinned.release()
  return pinned.manifest.version
}

/** The tables and value files that the storage holds. */
export async function dataFiles(storage) {
  return (await storage.volume.list()).filter(({ name }) => /\.(sst|vlog)$/.test(name))
}

export const totalBytes = (files) => files.reduce((sum, { bytes }) => sum + bytes, 0)

export async function expectNoStrayFiles({ db, storage }) {
  const names = (files) => files.map(({ name }) => name).sort()
  expect(names(await dataFiles(storage))).toEqual(names(filesOf(await versionOf(db))))
}

export async function readWhole(storage, name) {
  const { bytes } = (await storage.volume.list()).find((file) => file.name === name)
  return storage.volume.read(name, 0, bytes)
}

/** Flips a bit of a file, under the open database. A negative offset counts from the end. */
export async function damage(storage, name, offset) {
  const bytes = await readWhole(storage, name)
  bytes[(offset + bytes.length) % bytes.length] ^= 1
  await storage.volume.replace(name, bytes)
}
