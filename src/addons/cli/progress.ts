import type { Progress } from '../../engine/contract/event-types.ts'
import { formatCount } from './text.ts'

const REDRAW_MS = 100
const ERASE_LINE = '\r\x1b[K'

/** One line on standard error, and only where that is a terminal. */
export class ProgressLine {
  readonly #label: string
  #drawnAtMs: number | undefined

  constructor(label: string) {
    this.#label = label
  }

  readonly show = ({ done, total }: Progress): void => {
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return
    const nowMs = performance.now()
    if (this.#drawnAtMs !== undefined && nowMs - this.#drawnAtMs < REDRAW_MS) return
    this.#drawnAtMs = nowMs
    const amount = total ? `${Math.floor((100 * done) / total)}%` : formatCount(done)
    process.stderr.write(`${ERASE_LINE}${this.#label}: ${amount}`)
  }

  clear(): void {
    if (this.#drawnAtMs !== undefined) process.stderr.write(ERASE_LINE)
  }
}
