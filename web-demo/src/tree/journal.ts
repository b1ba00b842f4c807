import type { JobEvent } from 'varve'
import { byId, element } from '../page/dom.ts'
import { formatBytes, formatCount, formatMs, plural } from '../page/format.ts'

const KEPT_JOBS = 40

function outcomeOf({ phase, action, bytesWritten, durationMs }: JobEvent): string {
  if (phase === 'start') return 'running…'
  if (phase !== 'done') return phase === 'cancelled' ? 'stopped' : phase
  if (action === 'merge') return `${formatBytes(bytesWritten)}, ${formatMs(durationMs)}`
  return action === 'move' ? 'moved as it is' : 'dropped unread'
}

function workOf({ kind, action, inputs, outputLevel }: JobEvent): string {
  if (kind === 'flush') return 'L0'
  if (kind === 'value-log') return `${inputs.length} rewritten`
  return plural(inputs.length, 'table') + (action === 'drop' ? '' : ` to L${outputLevel}`)
}

/** The latest jobs, newest first, each with its kind and its reason. */
export class Journal {
  readonly #list = byId('jobs')
  readonly #running = new Map<number, HTMLElement>()

  follow(job: JobEvent): void {
    const row = this.#running.get(job.id) ?? element('li')
    const reason = job.reason.replace(/\d{4,}/g, (digits) => formatCount(Number(digits)))
    row.dataset.kind = job.kind
    row.replaceChildren(
      element('b', job.kind.replaceAll('l0', 'L0')),
      element('span.hint', outcomeOf(job)),
      element('span.hint.reason', `${reason} → ${workOf(job)}`),
    )
    if (job.phase !== 'start') {
      this.#running.delete(job.id)
      return
    }
    this.#running.set(job.id, row)
    this.#list.prepend(row)
    this.#list.children[KEPT_JOBS]?.remove()
  }

  clear(): void {
    this.#list.replaceChildren()
  }
}
