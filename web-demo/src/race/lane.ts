import { element } from '../page/dom.ts'
import { formatMs, percent } from '../page/format.ts'
import type { Contender } from './contenders.ts'
import { median, type Timing } from './timing.ts'
import { judge, type Verdict } from './verdict.ts'

/** A smaller share of Varve's time is not worth a remark. */
const NOTED_BACKGROUND_SHARE = 0.1

/** One heat's row of the chart: a bar for each contender, and who won. */
export class Lane {
  readonly row: HTMLElement
  readonly title: string
  readonly contenders: Contender[]
  outcome?: Verdict['outcome']
  readonly #verdict = element('p.verdict')
  readonly #background = element('p.hint.background')
  readonly #bars: HTMLElement[]
  readonly #figures: HTMLElement[]
  /** For each contender, its time in each round. */
  #timings: Timing[][] = []

  constructor(title: string, detail: string, contenders: Contender[]) {
    this.title = title
    this.contenders = contenders
    this.#bars = contenders.map(() => element('span.bar'))
    this.#figures = contenders.map(() => element('span.time'))
    const runners = contenders.map(({ name }, i) =>
      element('p.runner', element('span.name', name), element('span.track', this.#bars[i]), this.#figures[i]),
    )
    const heading = element('div', element('h3', title), element('p.hint', detail))
    this.row = element('li.lane', heading, element('div', ...runners, this.#background), this.#verdict)
    this.clear()
  }

  clear(): void {
    this.#timings = this.contenders.map(() => [])
    this.outcome = undefined
    for (const bar of this.#bars) bar.style.width = '0'
    for (const figure of this.#figures) figure.textContent = '–'
    this.#verdict.textContent = ''
    this.#background.textContent = ''
  }

  /** Takes one time of a contender, and shows the medians so far. */
  add(contender: number, timing: Timing): void {
    this.#timings[contender].push(timing)
    const medianOf = (i: number, part: keyof Timing) => median(this.#timings[i].map((each) => each[part]))
    const times = this.contenders.map(({ name }, i) => ({ name, ms: medianOf(i, 'elapsedMs') }))
    const isTimed = (_: unknown, i: number) => this.#timings[i].length > 0
    const most = Math.max(...times.filter(isTimed).map(({ ms }) => ms))
    times.forEach(({ ms }, i) => {
      if (!isTimed(ms, i)) return
      this.#bars[i].style.width = percent(ms / most)
      this.#figures[i].textContent = formatMs(ms)
    })
    if (!times.every(isTimed)) return
    const backgroundMs = medianOf(0, 'backgroundMs')
    this.#background.textContent =
      backgroundMs > NOTED_BACKGROUND_SHARE * times[0].ms
        ? `${formatMs(backgroundMs)} of Varve’s time is background work, after its last write was committed.`
        : ''
    const { outcome, headline, detail } = judge(times)
    this.outcome = outcome
    this.#verdict.dataset.outcome = outcome
    this.#verdict.replaceChildren(element('b', headline), ' ', detail)
  }
}
