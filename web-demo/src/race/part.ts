import { claim, newName } from '../page/databases.ts'
import { byId } from '../page/dom.ts'
import { plural } from '../page/format.ts'
import { Notice } from '../page/notice.ts'
import { inQuiet } from '../page/quiet.ts'
import { CONTENDERS } from './contenders.ts'
import { makeHeats } from './heats.ts'
import { Lane } from './lane.ts'
import { timeHeat } from './timing.ts'
import { summarise } from './verdict.ts'

export function startRacePart(): void {
  const notice = new Notice('race-notice')
  const button = byId('race-start')
  const rounds = byId('race-rounds', HTMLSelectElement)
  const summary = byId('race-summary')
  const heats = makeHeats()
  const lanes = heats.map(
    ({ title, detail, isIndexed }) =>
      new Lane(
        title,
        detail,
        CONTENDERS.filter(({ hasIndexes }) => hasIndexes || !isIndexed),
      ),
  )
  byId('race-lanes').append(...lanes.map(({ row }) => row))
  let running: AbortController | undefined

  async function runRound(round: number, roundCount: number, signal: AbortSignal): Promise<void> {
    const claimed = await claim(newName('race'))
    try {
      for (const [index, heat] of heats.entries()) {
        notice.say(`Round ${round} of ${roundCount}: ${heat.title.toLowerCase()}…`)
        const { contenders } = lanes[index]
        for (let turn = 0; turn < contenders.length; turn++) {
          // They take turns at going first.
          const i = (round + index + turn) % contenders.length
          signal.throwIfAborted()
          lanes[index].add(i, await timeHeat(heat, contenders[i], `${claimed.name}/${contenders[i].name}`))
        }
      }
    } finally {
      await claimed.release()
    }
  }

  async function race(signal: AbortSignal): Promise<void> {
    const roundCount = Number(rounds.value)
    for (const lane of lanes) lane.clear()
    summary.textContent = ''
    notice.say('Waiting for workloads and imports to end, in every tab…')
    await inQuiet(async () => {
      for (let round = 1; round <= roundCount; round++) await runRound(round, roundCount, signal)
    }, signal)
    summary.textContent = summarise(lanes)
    const basis = roundCount > 1 ? `the median of ${plural(roundCount, 'round')}` : 'from one round'
    notice.say(`Finished. Each time is ${basis}, and every result was checked.`)
  }

  async function start(): Promise<void> {
    running = new AbortController()
    const { signal } = running
    button.textContent = 'Stop the race'
    await race(signal).catch((error) => (error === signal.reason ? notice.say('Stopped.') : notice.fail(error)))
    button.textContent = 'Start the race'
    running = undefined
  }

  button.onclick = () => (running ? running.abort() : start())
  byId('hero-race').onclick = () => {
    if (!running) void start()
  }
}
