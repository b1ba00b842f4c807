import { VarveError } from 'varve'
import type { BlockContents, Inspector, TableInfo } from 'varve/inspect'
import { byId, element, steerByArrows } from '../page/dom.ts'
import { formatBytes, plural } from '../page/format.ts'
import { Notice } from '../page/notice.ts'
import { showBlock } from './block-view.ts'

const labelOf = ({ id, level, bytes }: TableInfo): string => `L${level} · table ${id} · ${formatBytes(bytes)}`

/** Undefined if compaction has already replaced the table, or a change of strategy has closed its database. */
async function readTable(inspector: Inspector, id: number): Promise<BlockContents[] | undefined> {
  try {
    return await Promise.all((await inspector.blocks(id)).map((_, index) => inspector.block(id, index)))
  } catch (error) {
    if (!(error instanceof VarveError && ['VARVE_NOT_FOUND', 'VARVE_CLOSED'].includes(error.code))) throw error
  }
}

/** One table of the tree, its blocks, and the entries of one. It keeps a copy, since a table may last only a moment. */
export class TableViewer {
  readonly #notice = new Notice('table-notice')
  readonly #choice = byId('table-choice', HTMLSelectElement)
  readonly #blocks = byId('blocks')
  #tables: TableInfo[] = []
  #listed: TableInfo[] = []
  #wanted?: TableInfo
  #shown?: TableInfo
  /** Whether the visitor chose the table, which then stays until they choose another. */
  #isChosen = false

  constructor(onPick: (table: TableInfo) => void) {
    this.#choice.onchange = () => onPick(this.#listed[this.#choice.selectedIndex])
    steerByArrows(this.#blocks, () => [...this.#blocks.querySelectorAll('button')])
  }

  get chosenId(): number | undefined {
    return this.#isChosen ? this.#wanted?.id : undefined
  }

  choose(inspector: Inspector, table: TableInfo): Promise<void> {
    this.#isChosen = true
    return this.#notice.attempt(() => this.#open(inspector, table))
  }

  /** Takes the tree's tables as they are now. Until the visitor chooses, it shows one of the deepest. */
  offer(inspector: Inspector, tables: TableInfo[], isMoving: boolean): void {
    this.#tables = tables
    this.#list()
    const deepest = tables.find(({ level }) => level === tables.at(-1)?.level)
    const isOutdated = !isMoving && !this.#isChosen && !tables.some(({ id }) => id === this.#wanted?.id)
    if (deepest && (!this.#wanted || isOutdated)) void this.#notice.attempt(() => this.#open(inspector, deepest))
  }

  clear(): void {
    this.#wanted = this.#shown = undefined
    this.#isChosen = false
    this.#blocks.replaceChildren()
    this.#notice.say('')
    byId('table-summary').textContent = ''
    showBlock(undefined)
  }

  #list(): void {
    const shown = this.#shown
    const gone = shown && !this.#tables.some(({ id }) => id === shown.id) ? [shown] : []
    const labels = [...gone.map((table) => `${labelOf(table)} (since compacted)`), ...this.#tables.map(labelOf)]
    this.#listed = [...gone, ...this.#tables]
    if (labels.join() !== Array.from(this.#choice.options, ({ text }) => text).join()) {
      this.#choice.replaceChildren(...labels.map((label) => new Option(label)))
    }
    this.#choice.selectedIndex = this.#listed.findIndex(({ id }) => id === this.#wanted?.id)
  }

  async #open(inspector: Inspector, table: TableInfo): Promise<void> {
    this.#wanted = table
    const blocks = await readTable(inspector, table.id)
    if (this.#wanted !== table) return
    this.#notice.say(
      !blocks && this.#isChosen ? `Table ${table.id} went away while it was being read. Pick again.` : '',
    )
    if (blocks) this.#show(table, blocks)
    else this.#wanted = this.#shown
    this.#list()
  }

  #show(table: TableInfo, blocks: BlockContents[]): void {
    const buttons = blocks.map(({ storedBytes, lastKey }, index) => {
      const button = element('button', String(index + 1))
      button.title = button.ariaLabel = `Block ${index + 1}: ${formatBytes(storedBytes)}, up to ${lastKey.key}`
      button.onclick = () => openBlock(index)
      return button
    })
    const openBlock = (index: number): void => {
      for (const [i, button] of buttons.entries()) {
        button.ariaPressed = String(i === index)
        button.tabIndex = i === index ? 0 : -1
      }
      showBlock(blocks[index])
    }
    const contents = `${plural(table.entries, 'entry', 'entries')} in ${plural(blocks.length, 'block')}`
    const range = `from ${table.smallest.key} to ${table.largest.key}`
    this.#shown = table
    this.#blocks.replaceChildren(...buttons)
    byId('table-summary').textContent = `Table ${table.id} has ${contents}, ${range}.`
    openBlock(0)
  }
}
