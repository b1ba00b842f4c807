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
  /** For each contender, its time in each round. */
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
    this.#timesMs = this.contenders.map(() => [])
    this.outcome = undefined
    for (const bar of this.#bars) bar.style.width = '0'
    for (const figure of this.#figures) figure.textContent = '–'
    this.#verdict.textContent = ''
  }

  /** Takes one time of a contender, and shows the medians so far. */
  add(contender: number, elapsedMs: number): void {
    this.#timesMs[contender].push(elapsedMs)
    const times = this.contenders.map(({ name }, i) => ({ name, ms: median(this.#timesMs[i]) }))
    const isTimed = (_: unknown, i: number) => this.#timesMs[i].length > 0
    const most = Math.max(...times.filter(isTimed).map(({ ms }) => ms))
    times.forEach(({ ms }, i) => {
      if (!isTimed(ms, i)) return
      this.#bars[i].style.width = percent(ms / most)
      this.#figures[i].textContent = formatMs(ms)
    })
    if (!times.every(isTimed)) return
    const { outcome, headline, detail } = judge(times)
    this.outcome = outcome
    this.#verdict.dataset.outcome = outcome
    this.#verdict.replaceChildren(element('b', headline), ' ', detail)
  }
}
