import { join } from 'node:path'
import { KINDS, runHistory } from './history.js'
import { killWriters } from './kill.js'
import { sweepBusy, sweepHead, sweepTwice } from './sweep.js'

const REPORT_EVERY_MS = 30_000

/** Each seed brings a sweep too: mostly a short one, and seldom a long one. */
function sweepFor(seed) {
  const turn = Math.floor(seed / 400)
  if (seed % 400 === 399) return sweepBusy(['power', 'IO', 'kill', 'FULL'][turn % 4], KINDS[turn % KINDS.length], seed)
  return seed % 5 === 0 ? sweepTwice(seed % 2 ? 'kill' : 'FULL', seed) : sweepHead(seed)
}

/** Simulates until it has seen `crashes` or used `seconds`, then kills `kills` real writers. */
export async function soak({ seed, seconds, crashes, kills, writer, scratch }) {
  const total = { histories: 0, calls: 0, power: 0, kill: 0, inRecovery: 0, failures: 0 }
  const add = ({ counts }) => {
    for (const [name, count] of Object.entries(counts)) total[name] += count
  }
  const report = () =>
    console.log(
      `${total.power + total.kill} simulated crashes (${total.power} power cuts, ${total.inRecovery} in recovery),`,
      `${total.failures} failed calls of ${total.calls}, ${total.histories} seeds from ${seed}`,
    )
  const timer = setInterval(report, REPORT_EVERY_MS).unref()
  const endMs = performance.now() + 1000 * seconds
  while (total.power + total.kill < crashes && performance.now() < endMs) {
    const next = seed + total.histories++
    add(await runHistory(next))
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
