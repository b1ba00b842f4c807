import { live } from 'varve/query'
import { byId, element, smallButton } from '../../page/dom.ts'
import { plural, shown } from '../../page/format.ts'
import { TaskLine } from '../file-controls.ts'
import type { DataDb } from '../shelf.ts'
import { deleteRow, indexColumn } from './cells.ts'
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
  readonly #indexTask = new TaskLine('index')
  readonly #onError: (error: unknown) => void
  #db?: DataDb
  #file?: StoredFile
  /** The `after` of each page from the second to the one that is asked for. */
  #tokens: string[] = []
  /** Undefined on the last page, and until a page that was asked for has come. */
  #next?: string
  #stop?: () => void
  #indexing?: AbortController

  constructor(onError: (error: unknown) => void) {
    this.#onError = onError
    this.#startsWith.maxLength = MAX_TERM_LENGTH
    this.#form.onsubmit = (event) => event.preventDefault()
    this.#form.oninput = ({ target }) => {
      if (target === this.#column) this.#chooseColumn()
      this.#turnTo([])
    }
    byId('file-previous').onclick = () => this.#turnTo(this.#tokens.slice(0, -1))
    byId('file-next').onclick = () => this.#next && this.#turnTo([...this.#tokens, this.#next])
  }

  /** A reset or a restore brings another database. */
  follow(db: DataDb): void {
    if (db === this.#db) return
    this.#db = db
    this.#file = undefined
    this.#turnTo([])
  }

  /** The first option is no column. */
  get #chosenAt(): number {
    return this.#column.selectedIndex - 1
  }

  #turnTo(tokens: string[]): void {
    this.#tokens = tokens
    this.#next = undefined
    const filter: Filter = {
      fileId: this.#file?.id,
      column: this.#chosenAt,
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

  #chooseColumn(): void {
    const [db, file, at] = [this.#db, this.#file, this.#chosenAt]
    const column = file?.columns[at]
    for (const input of [this.#startsWith, this.#from, this.#to]) {
      input.value = ''
      ;(input.parentElement as HTMLElement).hidden = !column || (input === this.#startsWith) === column.isNumeric
    }
    // An arrow key passes through the columns, and only the one where it stops is wanted.
    this.#indexing?.abort()
    const task = this.#indexTask
    task.notice.say('')
    if (!db || !file || !column || column.isIndexed) return
    this.#indexing = new AbortController()
    const { signal } = this.#indexing
    void task.run(`Indexing “${shown(column.name, 40)}”`, async () => {
      await indexColumn(db, file, at, { signal, onProgress: task.showProgress })
      task.notice.say('')
    })
  }

  #start(file: StoredFile): void {
    this.#file = file
    this.#tokens = []
    const names = ['Choose a column', ...file.columns.map(({ name }) => shown(name, 40))]
    this.#column.replaceChildren(...names.map((name) => element('option', name)))
    this.#reverse.checked = false
    this.#chooseColumn()
  }

  #show(page: FilePage | undefined): void {
    byId('file-browser').hidden = !page
    if (!page) return
    const { file, entries, next, matchCount } = page
    if (file.id !== this.#file?.id) this.#start(file)
    this.#file = file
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

  #showTable({ file, sortedBy, entries }: FilePage): void {
    // The chosen column comes first, so that it is in sight on a phone.
    const others = file.columns.filter(({ name }) => name !== sortedBy?.name)
    const inOrder = sortedBy ? [sortedBy, ...others] : others
    const heads = inOrder.map(({ name, isNumeric }) => element(isNumeric ? 'th.number' : 'th', shown(name, 40)))
    if (sortedBy) heads[0].ariaSort = this.#reverse.checked ? 'descending' : 'ascending'
    byId('file-head').replaceChildren(element('td'), ...heads)

    const focusedAt = [...this.#rows.children].findIndex((row) => row.contains(document.activeElement))
    const rows = entries.map(([number, row]) => {
      const cells = cellsOf(row)
      const remove = () => this.#db && deleteRow(this.#db, file, number).catch(this.#onError)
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
