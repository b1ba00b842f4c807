import { byId, chosenIn } from '../page/dom.ts'
import { plural } from '../page/format.ts'
import { Notice } from '../page/notice.ts'
import { inTurn } from '../page/turns.ts'
import { KeyHistory } from './history.ts'
import { DEMONSTRATIONS } from './operators.ts'
import { stackRows } from './stack.ts'

export async function startOperatorsPart(): Promise<void> {
  const notice = new Notice('operator-notice')
  const field = byId('operator-value', HTMLInputElement)
  const queue = inTurn()
  let demonstration = DEMONSTRATIONS.counter
  // The first change opens it, and the others wait for that one.
  let history: KeyHistory

  /** Makes a change in its turn, and shows the key's state after it. */
  function change(work: () => unknown): Promise<void> {
    return queue(() =>
      notice.attempt(async () => {
        notice.say('')
        byId('before-column').hidden = true
        await work()
        byId('versions').replaceChildren(...stackRows(await history.state(), demonstration.sign, release))
      }),
    )
  }

  function release(number: number): void {
    byId('operator-compact').focus({ preventScroll: true })
    void change(() => history.release(number))
  }

  function write(type: 'put' | 'merge'): void {
    const typed = field.value
    void change(() => history.apply({ type, value: demonstration.parse(typed) }))
  }

  async function compact(): Promise<void> {
    const before = await history.state()
    await history.compact()
    const { versions } = await history.state()
    byId('versions-before').replaceChildren(...stackRows(before, demonstration.sign))
    byId('before-column').hidden = false
    const advice = before.readers.length > 1 ? ' Release a snapshot, and compact again.' : ''
    notice.say(`${plural(before.versions.length, 'version')} became ${versions.length}.${advice}`)
  }

  function startOver(): Promise<void> {
    const chosen = DEMONSTRATIONS[chosenIn(byId('operator-choice'))]
    field.value = chosen.sample
    return change(async () => {
      const old: KeyHistory | undefined = history
      history = await KeyHistory.open(chosen.operator, notice.fail)
      demonstration = chosen
      await old?.discard()
      for (const step of chosen.preset) await history.apply(step)
    })
  }

  byId('operator-form').onsubmit = (event) => {
    event.preventDefault()
    write('merge')
  }
  byId('operator-put').onclick = () => write('put')
  byId('operator-delete').onclick = () => change(() => history.apply({ type: 'delete' }))
  byId('operator-snapshot').onclick = () => change(() => history.apply({ type: 'snapshot' }))
  byId('operator-compact').onclick = () => change(compact)
  byId('operator-preset').onclick = byId('operator-choice').onchange = startOver
  await startOver()
}
