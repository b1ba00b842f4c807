// The picture of the levels. It draws what the engine reports, and moves a slab only from where its data lay to where
// it lies now.
import type { JobEvent } from 'varve'
import type { TableInfo } from 'varve/inspect'
import { byId, element, reducedMotion, steerByArrows } from '../page/dom.ts'
import { formatBytes, percent, plural } from '../page/format.ts'
import { type Box, type Layer, layOut } from './layout.ts'

const FIRST_DEEP_LEVEL = 5
const SINKING = { duration: 450, easing: 'cubic-bezier(0.3, 0, 0.2, 1)' }
const COOLING = { duration: 600, easing: 'ease-out' }
/** A flushed table falls from the memtable, above the bed. */
const WATER_TOP = -0.08
const SINKING_DEPTH = 0.04

export class Strata {
  readonly #layers = byId('layers')
  readonly #plane = byId('tables')
  readonly #onPick: (table: TableInfo) => void
  #slabs = new Map<number, HTMLButtonElement>()
  /** The jobs that are running, or have ended but are not yet in the picture. */
  readonly #jobs = new Map<number, JobEvent>()

  constructor(onPick: (table: TableInfo) => void) {
    this.#onPick = onPick
    steerByArrows(this.#plane, () => this.#buttons())
  }

  follow(job: JobEvent): void {
    if (job.kind !== 'value-log') this.#jobs.set(job.id, job)
    for (const id of job.inputs) this.#slabs.get(id)?.classList.toggle('merging', job.phase === 'start')
  }

  draw(levels: TableInfo[][], baseLevel: number, pickedId: number | undefined): void {
    const layers = layOut(levels, baseLevel)
    const before = this.#slabs
    const focusedAt = this.#buttons().indexOf(document.activeElement as HTMLButtonElement)
    this.#slabs = new Map()
    for (const [level, layer] of layers.entries()) {
      this.#drawLayer(level, layer)
      for (const { table, box } of layer.slabs) {
        const button = before.get(table.id) ?? this.#addSlab(table, box)
        this.#drawSlab(button, table, box)
        button.ariaPressed = String(table.id === pickedId)
        this.#slabs.set(table.id, button)
      }
    }
    for (const [id, button] of before) if (!this.#slabs.has(id)) this.#removeSlab(id, button, layers)
    for (const [id, { phase }] of this.#jobs) if (phase !== 'start') this.#jobs.delete(id)
    this.#keepInReach(focusedAt)
  }

  #buttons(): HTMLButtonElement[] {
    return [...this.#slabs.values()]
  }

  /** Compaction may take away the slab that had the focus, or the one that Tab stops at. */
  #keepInReach(focusedAt: number): void {
    const buttons = this.#buttons()
    if (buttons.length === 0) return
    if (focusedAt >= 0 && !buttons.includes(document.activeElement as HTMLButtonElement)) {
      buttons[Math.min(focusedAt, buttons.length - 1)].focus({ preventScroll: true })
    }
    if (!buttons.some((button) => button.tabIndex === 0)) buttons[0].tabIndex = 0
  }

  #drawLayer(level: number, { top, bytes, slabs }: Layer): void {
    const layer = (this.#layers.children[level] ?? this.#layers.appendChild(element('div.layer'))) as HTMLElement
    layer.style.cssText = `top: ${percent(top)}; --level: ${level}; --tone: var(--level-${level})`
    layer.classList.toggle('deep', level >= FIRST_DEEP_LEVEL)
    layer.classList.toggle('vacant', slabs.length === 0)
    const size = slabs.length > 0 ? formatBytes(bytes) : ''
    layer.replaceChildren(element('p.layer-name', element('b', `L${level}`), ' ', element('span', size)))
  }

  #drawSlab(button: HTMLButtonElement, table: TableInfo, box: Box): void {
    const { level } = table
    for (const side of ['left', 'width', 'top', 'height'] as const) button.style[side] = percent(box[side])
    button.classList.toggle('deep', level >= FIRST_DEEP_LEVEL)
    button.dataset.level = String(level)
    button.onclick = () => this.#onPick(table)
    const contents = `${formatBytes(table.bytes)}, ${plural(table.entries, 'entry', 'entries')}`
    button.title = `Table ${table.id} on L${level}: ${contents}, ${table.smallest.key} to ${table.largest.key}`
  }

  #addSlab(table: TableInfo, box: Box): HTMLButtonElement {
    const button = this.#plane.appendChild(element('button.slab'))
    button.tabIndex = -1
    const job = [...this.#jobs.values()].find(({ outputs }) => outputs.includes(table.id))
    if (!job || reducedMotion.matches) return button
    const fallPx = (box.top - WATER_TOP) * this.#plane.clientHeight
    if (job.kind === 'flush') button.animate([{ translate: `0 ${-fallPx}px`, opacity: 0.2, offset: 0 }], SINKING)
    else button.animate([{ opacity: 1, offset: 0 }], { ...COOLING, pseudoElement: '::after' })
    return button
  }

  #removeSlab(id: number, button: HTMLButtonElement, layers: Layer[]): void {
    const level = [...this.#jobs.values()].find(({ inputs }) => inputs.includes(id))?.outputLevel
    if (level === undefined || reducedMotion.matches) {
      button.remove()
      return
    }
    button.inert = true
    button.classList.add('merging')
    const sinks = level > Number(button.dataset.level)
    const fallPx = sinks ? (layers[level].top + SINKING_DEPTH) * this.#plane.clientHeight - button.offsetTop : 0
    const remove = () => button.remove()
    button.animate([{ translate: `0 ${fallPx}px`, opacity: 0 }], SINKING).finished.then(remove, remove)
  }
}
