import UPlot from 'uplot'
import 'uplot/dist/uPlot.min.css'

const HEIGHT_PX = 150
const KEPT_SAMPLES = 240
const LEAST_SECONDS = 10

const compact = new Intl.NumberFormat('en', { notation: 'compact' })
const themeColour = (name: string) => () => getComputedStyle(document.documentElement).getPropertyValue(name)

/** Lines over the seconds that a workload has run. */
export class Chart {
  readonly #plot: UPlot
  #rows: number[][] = []

  /** `colours` names a custom property of the style sheet for each line. */
  constructor(holder: HTMLElement, colours: string[], unit: string) {
    const axis: UPlot.Axis = {
      stroke: themeColour('--muted'),
      font: '12px "Instrument Sans", sans-serif',
      grid: { stroke: themeColour('--line'), width: 1 },
      ticks: { show: false },
    }
    const options: UPlot.Options = {
      width: holder.clientWidth,
      height: HEIGHT_PX,
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, range: (_, from, to) => [from ?? 0, Math.max(to ?? 0, LEAST_SECONDS)] },
        y: { range: (_, __, most) => [0, 1.15 * Math.max(most ?? 0, 1)] },
      },
      axes: [
        { ...axis, size: 24, space: 70, grid: { show: false }, values: (_, ticks) => ticks.map((tick) => `${tick} s`) },
        { ...axis, size: 42, space: 24, values: (_, ticks) => ticks.map((tick) => compact.format(tick) + unit) },
      ],
      series: [{}, ...colours.map((name) => ({ stroke: themeColour(name), width: 2, points: { show: false } }))],
    }
    this.#plot = new UPlot(options, [[], ...colours.map(() => [])], holder)
    new ResizeObserver(() => this.#plot.setSize({ width: holder.clientWidth, height: HEIGHT_PX })).observe(holder)
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.#plot.redraw(false, true))
  }

  add(seconds: number, values: number[]): void {
    this.#show([...this.#rows, [seconds, ...values]].slice(-KEPT_SAMPLES))
  }

  clear(): void {
    this.#show([])
  }

  #show(rows: number[][]): void {
    this.#rows = rows
    const [seconds, ...lines] = this.#plot.series.map((_, column) => rows.map((row) => row[column]))
    this.#plot.setData([seconds, ...lines])
  }
}
