import { live } from 'varve/query'
import { byId, element, smallButton } from '../../page/dom.ts'
import { plural, shown } from '../../page/format.ts'
import type { DataDb } from '../shelf.ts'
import { cellsOf, cellText, MAX_TERM_LENGTH } from './columns.ts'
import type { StoredFile } from './keyspaces.ts'
import { type FilePage, type Filter, readPage } from './query.ts'

const MAX_CELL_LENGTH = 120

const numberIn = ({ valueAsNumber }: HTMLInputElement) => (Number.isNaN(valueAsNumber) ? undefined : valueAsNumber)

/** The table of the visitor's file. A live query keeps it current, whichever tab writes. */
export class FileBrowser {
  readonly #form = byId('file-filter', HTMLFormElement)
  readonly #column = byId('file-column', HTMLSelectElement)
  readonly #startsWith = byId('file-starts', HTMLInputElement)
  readonly #from = byId('file-from', HTMLInputElement)
  readonly #to = byId('file-to', HTMLInputElement)
  readonly #reverse = byId('file-reverse', HTMLInputElement)
  readonly #rows = byId('file-rows')
  readonly #onError: (error: unknown) => void
  #db?: DataDb
  #file?: StoredFile
  /** The `after` of each page from the second to the one that is asked for. */
  #tokens: string[] = []
  /** Undefined on the last page, and until a page that was asked for has come. */
  #next?: string
  #stop?: () => void

  constructor(onError: (error: unknown) => void) {
    this.#onError = onError
    this.#startsWith.maxLength = MAX_TERM_LENGTH
    this.#form.onsubmit = (event) => event.preventDefault()
    this.#form.oninput = ({ target }) => {
      if (target === this.#column) this.#clearFilter()
      this.#turnTo([])
    }
    byId('file-previous').onclick = () => this.#turnTo(this.#tokens.slice(0, -1))
    byId('file-next').onclick = () => this.#next && this.#turnTo([...this.#tokens, this.#next])
  }

  /** A reset or a restore brings another database. */
  follow(db: DataDb): void {
    if (db === this.#db) return
    this.#db = db
    this.#turnTo([])
  }

  #turnTo(tokens: string[]): void {
    this.#tokens = tokens
    this.#next = undefined
    const filter: Filter = {
      fileId: this.#file?.id,
      column: this.#column.selectedIndex,
      startsWith: this.#startsWith.value,
      from: numberIn(this.#from),
      to: numberIn(this.#to),
      reverse: this.#reverse.checked,
      after: tokens.at(-1),
    }
    this.#stop?.()
    this.#stop =
      this.#db && live(this.#db, (read) => readPage(read, filter)).subscribe((page) => this.#show(page), this.#onError)
  }

  #clearFilter(): void {
    const isNumeric = this.#file?.columns[this.#column.selectedIndex].isNumeric
    for (const input of [this.#startsWith, this.#from, this.#to]) {
      input.value = ''
      ;(input.parentElement as HTMLElement).hidden = (input === this.#startsWith) === isNumeric
    }
  }

  #start(file: StoredFile): void {
    this.#file = file
    this.#tokens = []
    this.#column.replaceChildren(...file.columns.map(({ name }) => element('option', shown(name, 40))))
    this.#reverse.checked = false
    this.#clearFilter()
  }

  #show(page: FilePage | undefined): void {
    byId('file-browser').hidden = !page
    if (!page) return
    const { file, entries, next, matchCount } = page
    if (file.id !== this.#file?.id) this.#start(file)
    if (entries.length === 0 && this.#tokens.length > 0) {
      this.#turnTo(this.#tokens.slice(0, -1))
      return
    }
    this.#next = next
    // Not `disabled`, which would take the focus away on the last page.
    byId('file-previous').ariaDisabled = String(this.#tokens.length === 0)
    byId('file-next').ariaDisabled = String(next === undefined)
    const count = `${plural(matchCount, 'record')} of ${shown(file.name, 60)}`
    byId('file-summary').textContent = `${count} · page ${this.#tokens.length + 1}`
    this.#showTable(page)
  }

  #showTable({ file: { columns }, entries }: FilePage): void {
    // The chosen column comes first, so that it is in sight on a phone.
    const chosen = columns[this.#column.selectedIndex]
    const inOrder = [chosen, ...columns.filter((column) => column !== chosen)]
    const heads = inOrder.map(({ name, isNumeric }) => element(isNumeric ? 'th.number' : 'th', shown(name, 40)))
    heads[0].ariaSort = this.#reverse.checked ? 'descending' : 'ascending'
    byId('file-head').replaceChildren(element('td'), ...heads)

    const focusedAt = [...this.#rows.children].findIndex((row) => row.contains(document.activeElement))
    const rows = entries.map(([number, row]) => {
      const cells = cellsOf(row)
      const remove = () => this.#db?.keyspace('rows').delete(number).catch(this.#onError)
      return element(
        'tr',
        element('td', smallButton('Delete', `Delete record ${number}`, remove)),
        ...inOrder.map(({ name, isNumeric }) =>
          element(isNumeric ? 'td.number' : 'td', shown(cellText(cells.get(name)), MAX_CELL_LENGTH)),
        ),
      )
    })
    this.#rows.replaceChildren(...rows)
    if (focusedAt >= 0) (rows[Math.min(focusedAt, rows.length - 1)]?.querySelector('button') ?? this.#column).focus()
  }
}
