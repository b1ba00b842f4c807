import { claim, newName } from '../page/databases.ts'
import { byId } from '../page/dom.ts'
import { plural } from '../page/format.ts'
import { Notice } from '../page/notice.ts'
import { inQuiet } from '../page/quiet.ts'
import { CONTENDERS } from './contenders.ts'
import { makeHeats } from './heats.ts'
import { Lane } from './lane.ts'
import { timeHeat } from './timing.ts'

export function startRacePart(): void {
  const notice = new Notice('race-notice')
  const button = byId('race-start')
  const rounds = byId('race-rounds', HTMLSelectElement)
  const heats = makeHeats()
  const lanes = heats.map(({ title, detail }) => new Lane(title, detail))
  byId('race-lanes').append(...lanes.map(({ row }) => row))
  let running: AbortController | undefined

  async function runRound(round: number, roundCount: number, signal: AbortSignal): Promise<void> {
    const claims = await Promise.all(CONTENDERS.map(() => claim(newName('race'))))
    try {
      for (const [index, heat] of heats.entries()) {
        notice.say(`Round ${round} of ${roundCount}: ${heat.title.toLowerCase()}…`)
        const roundMs: number[] = []
        // They take turns at going first.
        for (const i of (round + index) % 2 ? [0, 1] : [1, 0]) {
          signal.throwIfAborted()
          roundMs[i] = await timeHeat(heat, CONTENDERS[i], claims[i].name)
        }
        lanes[index].add(roundMs)
      }
    } finally {
      await Promise.all(claims.map(({ release }) => release()))
    }
  }

  async function race(signal: AbortSignal): Promise<void> {
    const roundCount = Number(rounds.value)
    for (const lane of lanes) lane.clear()
    notice.say('Waiting for workloads and imports to end, in every tab…')
    await inQuiet(async () => {
      for (let round = 1; round <= roundCount; round++) await runRound(round, roundCount, signal)
    }, signal)
    const basis = roundCount > 1 ? `the median of ${plural(roundCount, 'round')}` : 'from one round'
    notice.say(`Finished. Each time is ${basis}, and every result was checked.`)
  }

  button.onclick = async () => {
    if (running) return running.abort()
    running = new AbortController()
    const { signal } = running
    button.textContent = 'Stop the race'
    await race(signal).catch((error) => (error === signal.reason ? notice.say('Stopped.') : notice.fail(error)))
    button.textContent = 'Start the race'
    running = undefined
  }
}
