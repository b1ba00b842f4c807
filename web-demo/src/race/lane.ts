import { element } from '../page/dom.ts'
import { formatMs, percent } from '../page/format.ts'
import { CONTENDERS } from './contenders.ts'
import { median } from './timing.ts'

/** Closer than this is within the noise of a browser. */
const TIE_RATIO = 1.15

/** One heat's row of the chart: a bar for each contender, and who won. */
export class Lane {
  readonly row: HTMLElement
  readonly #verdict = element('p.verdict')
  readonly #bars = CONTENDERS.map(() => element('span.bar'))
  readonly #figures = CONTENDERS.map(() => element('span.time'))
  #timesMs: number[][] = []

  constructor(title: string, detail: string) {
    const runners = CONTENDERS.map(({ name }, i) =>
      element('p.runner', element('span.name', name), element('span.track', this.#bars[i]), this.#figures[i]),
    )
    const heading = element('div', element('h3', title), element('p.hint', detail))
    this.row = element('li.lane', heading, element('div', ...runners), this.#verdict)
    this.clear()
  }

  clear(): void {
    this.#timesMs = []
    for (const bar of this.#bars) bar.style.width = '0'
    for (const figure of this.#figures) figure.textContent = '–'
    this.#verdict.textContent = ''
  }

  /** Takes one round's time for each contender, and shows the medians so far. */
  add(roundMs: number[]): void {
    this.#timesMs.push(roundMs)
    const medians = CONTENDERS.map((_, i) => median(this.#timesMs.map((round) => round[i])))
    const [least, most] = [Math.min(...medians), Math.max(...medians)]
    medians.forEach((ms, i) => {
      this.#bars[i].style.width = percent(ms / most)
      this.#figures[i].textContent = formatMs(ms)
    })
    const winner = most > least * TIE_RATIO ? CONTENDERS[medians.indexOf(least)].name : undefined
    const ratio = most / least
    // Some browsers round their clock to a millisecond, so a time can be zero.
    const margin = least > 0 ? ` ${ratio.toFixed(ratio < 9.95 ? 1 : 0)}× as fast` : ' faster'
    this.#verdict.dataset.winner = winner ?? ''
    this.#verdict.replaceChildren(...(winner ? [element('b', winner), margin] : ['About even']))
  }
}
