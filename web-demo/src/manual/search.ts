import MiniSearch from 'minisearch'

const EXCERPT_LENGTH = 130

/** As markdown/manual.js writes it. `id` is the section's address, from the site's root. */
interface Section {
  id: string
  page: string
  title: string
  text: string
}

export interface Hit {
  address: string
  page: string
  title: string
  excerpt: string
}

export type Search = (query: string, limit: number) => Hit[]

function excerptOf(text: string, term: string): string {
  const start = text.lastIndexOf(' ', text.toLowerCase().indexOf(term) - 30) + 1
  const end = start + EXCERPT_LENGTH
  return `${start > 0 ? '…' : ''}${text.slice(start, end)}${end < text.length ? '…' : ''}`
}

export async function loadSearch(url: URL): Promise<Search> {
  const response = await fetch(url)
  if (!response.ok) throw new Error(`The search index could not be loaded (HTTP ${response.status}).`)
  const fields = ['page', 'title', 'text']
  const index = new MiniSearch<Section>({ fields, storeFields: fields })
  index.addAll(await response.json())
  return (query, limit) =>
    index
      .search(query, { prefix: true, fuzzy: 0.15, combineWith: 'AND', boost: { title: 4, page: 2 } })
      .slice(0, limit)
      .map(({ id, page, title, text, terms }) => ({ address: id, page, title, excerpt: excerptOf(text, terms[0]) }))
}
