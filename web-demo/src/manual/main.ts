import { byId, element } from '../page/dom.ts'
import { plural } from '../page/format.ts'
import { Notice } from '../page/notice.ts'
import type { Hit, Search } from './search.ts'

const MAX_HITS = 12

const root = byId('home', HTMLAnchorElement).href
const field = byId('search', HTMLInputElement)
const results = byId('search-results')
const notice = new Notice('search-notice')
let search: Promise<Search> | undefined

function rowOf({ address, page, title, excerpt }: Hit): HTMLElement {
  const link = element('a', element('b', page === title ? page : `${page} › ${title}`), element('span.hint', excerpt))
  link.href = new URL(address, root).href
  return element('li', link)
}

async function showHits(): Promise<void> {
  results.hidden = !field.value.trim()
  search ??= import('./search.ts').then(({ loadSearch }) => loadSearch(new URL('manual/search.json', root)))
  const find = await search.catch((error) => {
    search = undefined
    throw error
  })
  const hits = find(field.value, MAX_HITS)
  notice.say(hits.length < MAX_HITS ? `${plural(hits.length, 'section')} found` : `The best ${MAX_HITS} sections`)
  byId('search-hits').replaceChildren(...hits.map(rowOf))
}

function steer(event: KeyboardEvent): void {
  const stops = [field, ...results.querySelectorAll('a')]
  const at = stops.indexOf(event.target as HTMLInputElement)
  if (event.key === 'ArrowDown' || event.key === 'ArrowUp') stops[at + (event.key === 'ArrowUp' ? -1 : 1)]?.focus()
  else if (event.key === 'Enter' && at === 0 && !results.hidden) stops[1]?.click()
  else if (event.key === 'Escape') {
    field.focus()
    results.hidden = true
  } else return
  event.preventDefault()
}

field.oninput = field.onfocus = () => notice.attempt(showHits)
field.onkeydown = results.onkeydown = steer
addEventListener('click', ({ target }) => {
  if (target !== field) results.hidden = true
})
addEventListener('focusin', ({ target }) => {
  if (target !== field && !results.contains(target as Node)) results.hidden = true
})

// A long list of contents scrolls, and must show the page that is open.
const contents = byId('contents')
const current = contents.querySelector<HTMLElement>('[aria-current]')
const showCurrent = () => contents.scrollTo(0, (current?.offsetTop ?? 0) - contents.clientHeight / 3)
showCurrent()
contents.ontoggle = showCurrent
// On a phone the contents cover the text, and a link within the page would leave them open.
contents.addEventListener('click', ({ target }) => target instanceof HTMLAnchorElement && contents.togglePopover(false))

if (import.meta.env.PROD) void notice.attempt(() => navigator.serviceWorker?.register(`${root}service-worker.js`))
