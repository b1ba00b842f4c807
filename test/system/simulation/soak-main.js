import { join } from 'node:path'
import { KINDS, kindOf, runHistory } from './history.js'
import { runTakeover } from './indexed-db/takeovers.js'
import { killWriters } from './real/kill.js'
import { sweepBuild, sweepBusy, sweepCurrentFile, sweepTwice } from './sweep.js'

const REPORT_EVERY_MS = 30_000

/** Each seed brings a sweep too: mostly a short one, and seldom a long one. */
function sweepFor(seed) {
  const kind = kindOf(seed)
  if (seed % 100 === 11)
    return sweepBuild(['power', 'IO', 'kill', 'FULL'][Math.floor(seed / 100) % 4], kind, seed).then(() => [])
  if (seed % 400 === 399) return sweepBusy(['power', 'IO', 'kill', 'FULL'][Math.floor(seed / 400) % 4], kind, seed)
  if (seed % 5 === 0) return sweepTwice(['kill', 'FULL', 'IO', 'power'][seed % 4], seed, kind)
  return kind === 'indexeddb' ? [] : sweepCurrentFile(seed)
}

/**
 * Simulates until it has used `seconds`, or seen `crashes`, of which `indexedDbCrashes` are on that model if given.
 * Then kills `kills` real writers.
 */
export async function soak({ seed, seconds, crashes, indexedDbCrashes, kills, writer, scratch }) {
  const total = { histories: 0, calls: 0, power: 0, kill: 0, inRecovery: 0, failures: 0, indexedDb: 0 }
  const add = ({ counts, kind }) => {
    if (kind === 'indexeddb') total.indexedDb += counts.power + counts.kill
    for (const [name, count] of Object.entries(counts)) total[name] += count
  }
  const report = () =>
    console.log(
      `${total.power + total.kill} simulated crashes (${total.power} power cuts, ${total.inRecovery} in recovery,`,
      `${total.indexedDb} on IndexedDB),`,
      `${total.failures} failed calls of ${total.calls}, ${total.histories} seeds from ${seed}`,
    )
  const timer = setInterval(report, REPORT_EVERY_MS).unref()
  const endMs = performance.now() + 1000 * seconds
  const isWanted = (kind) => {
    const all = total.power + total.kill
    if (indexedDbCrashes === undefined) return all < crashes
    return kind === 'indexeddb'
      ? total.indexedDb < indexedDbCrashes
      : all - total.indexedDb < crashes - indexedDbCrashes
  }
  for (let next = seed; KINDS.some(isWanted) && performance.now() < endMs; next++) {
    if (!isWanted(kindOf(next))) continue
    total.histories++
    add(await runHistory(next))
    if (kindOf(next) === 'indexeddb') for (let i = 0; i < 10; i++) await runTakeover(10 * next + i)
    for (const machine of await sweepFor(next)) add(machine)
  }
  clearInterval(timer)
  report()

  const killing = killWriters(writer, join(scratch, 'db'), seed)
  let batches = 0
  for (let i = 0; i < kills; i++) batches = (await killing.next()).value
  console.log(`${kills} real kills, ${batches} batches. Nothing that was promised is lost.`)
}

/** Prints every storage call of one history. */
export async function replay(seed) {
  await runHistory(seed, console.log)
}
