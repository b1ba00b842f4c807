import type { Stats } from 'varve'
import { byId } from '../page/dom.ts'
import { formatCount } from '../page/format.ts'
import { Chart } from './charts.ts'

const SAMPLE_MS = 500

/** The two charts and their figures. Their clock skips the time in which nothing happens. */
export class Meters {
  readonly #throughput = new Chart(byId('throughput-chart'), ['--teal'], '')
  readonly #amplification = new Chart(byId('amplification-chart'), ['--teal', '--rust', '--plum'], '×')
  #seconds = 0
  #last?: { writeCount: number; atMs: number }
  #charted = { factors: '', atMs: 0 }

  follow({ amplification: { write, read, space } }: Stats, writeCount: number, isRunning: boolean): void {
    for (const [name, factor] of Object.entries({ write, read, space })) {
      byId(`${name}-amplification`).textContent = write > 0 ? `${factor.toFixed(1)}×` : '–'
    }
    if (isRunning) this.#followRun([write, read, space], writeCount)
    else this.#followRest([write, read, space])
  }

  clear(): void {
    this.#last = undefined
    this.#seconds = 0
    this.#throughput.clear()
    this.#amplification.clear()
  }

  #followRun(factors: number[], writeCount: number): void {
    const now = { writeCount, atMs: performance.now() }
    this.#last ??= now
    const elapsedMs = now.atMs - this.#last.atMs
    if (elapsedMs < SAMPLE_MS) return
    const rate = (1000 * (writeCount - this.#last.writeCount)) / elapsedMs
    this.#last = now
    this.#chart(elapsedMs, rate, factors)
    byId('writes-rate').textContent = formatCount(rate)
  }

  /** Steps, and the compactions that follow a run, still change the amplification. */
  #followRest(factors: number[]): void {
    this.#last = undefined
    byId('writes-rate').textContent = '0'
    const [write] = factors
    if (write === 0 || factors.join() === this.#charted.factors) return
    this.#chart(Math.min(performance.now() - this.#charted.atMs, SAMPLE_MS), 0, factors)
  }

  #chart(elapsedMs: number, rate: number, factors: number[]): void {
    this.#seconds += elapsedMs / 1000
    this.#charted = { factors: factors.join(), atMs: performance.now() }
    this.#throughput.add(this.#seconds, [rate])
    this.#amplification.add(this.#seconds, factors)
  }
}
