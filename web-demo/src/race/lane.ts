import { element } from '../page/dom.ts'
import { formatMs, percent } from '../page/format.ts'
import type { Contender } from './contenders.ts'
import { median } from './timing.ts'
import { judge, type Verdict } from './verdict.ts'

/** One heat's row of the chart: a bar for each contender, and who won. */
export class Lane {
  readonly row: HTMLElement
  readonly title: string
  readonly contenders: Contender[]
  outcome?: Verdict['outcome']
  readonly #verdict = element('p.verdict')
  readonly #bars: HTMLElement[]
  readonly #figures: HTMLElement[]
  #timesMs: number[][] = []

  constructor(title: string, detail: string, contenders: Contender[]) {
    this.title = title
    this.contenders = contenders
    this.#bars = contenders.map(() => element('span.bar'))
    this.#figures = contenders.map(() => element('span.time'))
    const runners = contenders.map(({ name }, i) =>
      element('p.runner', element('span.name', name), element('span.track', this.#bars[i]), this.#figures[i]),
    )
    const heading = element('div', element('h3', title), element('p.hint', detail))
    this.row = element('li.lane', heading, element('div', ...runners), this.#verdict)
    this.clear()
  }

  clear(): void {
    this.#timesMs = []
    this.outcome = undefined
    for (const bar of this.#bars) bar.style.width = '0'
    for (const figure of this.#figures) figure.textContent = '–'
    this.#verdict.textContent = ''
  }

  /** Takes one round's time for each contender, and shows the medians so far. */
  add(roundMs: number[]): void {
    this.#timesMs.push(roundMs)
    const times = this.contenders.map(({ name }, i) => ({ name, ms: median(this.#timesMs.map((round) => round[i])) }))
    const most = Math.max(...times.map(({ ms }) => ms))
    times.forEach(({ ms }, i) => {
      this.#bars[i].style.width = percent(ms / most)
      this.#figures[i].textContent = formatMs(ms)
    })
    const { outcome, headline, detail } = judge(times)
    this.outcome = outcome
    this.#verdict.dataset.outcome = outcome
    this.#verdict.replaceChildren(element('b', headline), ' ', detail)
  }
}
