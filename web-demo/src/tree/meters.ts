import type { Stats } from 'varve'
import { byId } from '../page/dom.ts'
import { formatCount } from '../page/format.ts'
import { Chart } from './charts.ts'

const SAMPLE_MS = 500

/** The two charts and their figures. Their clock runs only while a workload does. */
export class Meters {
  readonly #throughput = new Chart(byId('throughput-chart'), ['--teal'], '')
  readonly #amplification = new Chart(byId('amplification-chart'), ['--teal', '--rust', '--plum'], '×')
  #seconds = 0
  #last?: { writeCount: number; atMs: number }

  follow({ amplification: { write, read, space } }: Stats, writeCount: number, isRunning: boolean): void {
    for (const [name, factor] of Object.entries({ write, read, space })) {
      byId(`${name}-amplification`).textContent = write > 0 ? `${factor.toFixed(1)}×` : '–'
    }
    if (!isRunning) {
      this.#last = undefined
      byId('writes-rate').textContent = '0'
      return
    }
    const now = { writeCount, atMs: performance.now() }
    this.#last ??= now
    const elapsedMs = now.atMs - this.#last.atMs
    if (elapsedMs < SAMPLE_MS) return
    const rate = (1000 * (writeCount - this.#last.writeCount)) / elapsedMs
    this.#last = now
    this.#seconds += elapsedMs / 1000
    this.#throughput.add(this.#seconds, [rate])
    this.#amplification.add(this.#seconds, [write, read, space])
    byId('writes-rate').textContent = formatCount(rate)
  }

  clear(): void {
    this.#last = undefined
    this.#seconds = 0
    this.#throughput.clear()
    this.#amplification.clear()
  }
}
