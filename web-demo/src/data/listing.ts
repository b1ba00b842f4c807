import { byId, element, smallButton } from '../page/dom.ts'
import { escaped, formatBytes, formatMs, plural, shown } from '../page/format.ts'
import { coalesced } from '../page/turns.ts'
import { patternFor, type Row, SHOWN_ROWS, search } from './search.ts'
import type { DataDb } from './shelf.ts'

const LEAD_IN_LENGTH = 60

/** The text around its first match, which is marked. */
function marked(text: string, pattern: RegExp): (Node | string)[] {
  const match = pattern.exec(text)
  if (!match?.[0]) return [shown(text)]
  const before = text.slice(0, match.index)
  const leadIn = before.length > LEAD_IN_LENGTH ? `…${before.slice(-LEAD_IN_LENGTH).replace(/^\p{Cs}/u, '')}` : before
  return [escaped(leadIn), element('mark', shown(match[0])), shown(text.slice(match.index + match[0].length))]
}

export interface ListingSource {
  database(): Promise<DataDb>
  onDelete(key: string): void
  onError(error: unknown): void
}

/** The entries that match the two search fields. */
export class Listing {
  readonly #prefix = byId('data-prefix', HTMLInputElement)
  readonly #text = byId('data-search', HTMLInputElement)
  readonly #rows = byId('data-rows')
  readonly #summary = byId('data-summary')
  readonly #source: ListingSource
  #countdowns: { label: HTMLElement; expiresAtMs: number }[] = []
  #queryNumber = 0
  #timer?: ReturnType<typeof setTimeout>

  readonly refresh = coalesced(() => this.#read().catch(this.#source.onError), 50)

  constructor(source: ListingSource) {
    this.#source = source
    this.#prefix.oninput = this.#text.oninput = () => {
      this.#queryNumber++
      this.refresh()
    }
  }

  async #read(): Promise<void> {
    const queryNumber = this.#queryNumber
    const db = await this.#source.database()
    const isStale = () => queryNumber !== this.#queryNumber
    const pattern = patternFor(this.#text.value)
    try {
      const found = await search(db, this.#prefix.value, pattern, isStale)
      const { storedBytes } = await db.stats()
      if (isStale()) return
      this.#show(found.rows, pattern)
      const count = found.hasMore ? `The first ${SHOWN_ROWS} entries` : plural(found.rows.length, 'entry', 'entries')
      const cost = `scanned ${plural(found.scannedCount, 'key')} in ${formatMs(found.elapsedMs)}`
      this.#summary.textContent = `${count} · ${cost} · ${formatBytes(storedBytes)} stored`
    } catch (error) {
      // A reset or a restore closes the database under a search, and asks for another.
      if (db === (await this.#source.database())) throw error
    }
  }

  #show(rows: Row[], pattern: RegExp): void {
    const focusedAt = [...this.#rows.children].findIndex((row) => row.contains(document.activeElement))
    this.#countdowns = []
    this.#rows.replaceChildren(...rows.map((row) => this.#rowOf(row, pattern)))
    const isFiltered = this.#prefix.value !== '' || this.#text.value !== ''
    this.#rows.dataset.empty = isFiltered ? 'Nothing matches.' : 'Nothing here yet. Put a key.'
    if (focusedAt >= 0) {
      const nearest = this.#rows.children[Math.min(focusedAt, rows.length - 1)]?.querySelector('button') ?? this.#text
      nearest.focus()
    }
    this.#countDown()
  }

  #rowOf({ key, value, expiresAtMs }: Row, pattern: RegExp): HTMLElement {
    const label = element('span.hint')
    if (expiresAtMs !== undefined) this.#countdowns.push({ label, expiresAtMs })
    return element(
      'li',
      element('code.key', ...marked(key, pattern)),
      element('span.value', ...marked(value, pattern)),
      label,
      smallButton('Delete', `Delete ${shown(key)}`, () => this.#source.onDelete(key)),
    )
  }

  /** Expiry sends no change, so the list is read again when an entry's time is up. */
  #countDown(): void {
    clearTimeout(this.#timer)
    for (const { label, expiresAtMs } of this.#countdowns) {
      const leftMs = Math.max(expiresAtMs - Date.now(), 0)
      label.textContent = `${plural(Math.ceil(leftMs / 1000), 's', 's')} left`
      if (leftMs === 0) this.refresh()
    }
    if (this.#countdowns.length > 0) this.#timer = setTimeout(() => this.#countDown(), 250)
  }
}
