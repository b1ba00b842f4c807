// The manual as static files: a page for each row of the README's table, the images that they show, and the text for
// the search. Every address is relative, so the files work under any path.
import { readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { escapeHtml } from './highlight.js'
import { parse, render, sectionsOf } from './render.js'

/** `| **Group** | [Label](file.md) |`. Only the first row of a group names it. */
const CONTENTS_ROW = /^\| (?:\*\*(.+?)\*\* )?\| \[(.+?)\]\((.+?\.md)\) \|/gm
const IMAGE = /\.(png|svg)$/

function pathOf(file) {
  return `manual/${file.replace(/^README/, 'index').replace(/^docs\//, '')}`.replace(/\.md$/, '.html')
}

function readPages(root) {
  const read = (file) => readFileSync(join(root, file), 'utf8')
  const rows = Array.from(read('README.md').matchAll(CONTENTS_ROW), ([, group, label, file]) => ({
    group,
    label,
    file,
  }))
  if (rows.length === 0) throw new Error('README.md has no table of the manual’s pages.')
  return [{ label: 'Overview', file: 'README.md' }, ...rows].map((row) => {
    const tokens = parse(read(row.file))
    return { ...row, tokens, sections: sectionsOf(tokens) }
  })
}

/** Every page, and the sections of the one that is open. */
function navigation(pages, current, linkTo) {
  const link = (address, text, more) => `<a href="${escapeHtml(address)}" ${more}>${escapeHtml(text)}</a>`
  const sections = current.sections.filter(({ tag }) => tag === 'h2')
  return pages.flatMap((page) => [
    page.group ? `<h2>${escapeHtml(page.group)}</h2>` : '',
    link(linkTo(page.file), page.label, page === current ? 'aria-current="page"' : ''),
    ...(page === current ? sections.map(({ id, title }) => link(`#${id}`, title, 'class="section"')) : []),
  ])
}

/** Gives each file's content by its path in the site. The template's own addresses start at the site's root: `./`. */
export function buildManual(root, template) {
  const pages = readPages(root)
  const built = new Map()
  for (const page of pages) {
    const folder = posix.dirname(pathOf(page.file))
    const linkTo = (file) => posix.relative(folder, pathOf(file))
    const relink = (address) => {
      if (/^(#|\w+:)/.test(address)) return address
      const [target, anchor] = address.split(/(?=#)/)
      const file = posix.join(posix.dirname(page.file), target)
      if (IMAGE.test(file)) built.set(pathOf(file), readFileSync(join(root, file)))
      else if (!pages.some((each) => each.file === file)) return undefined
      return linkTo(file) + (anchor ?? '')
    }
    const parts = {
      title: escapeHtml(page.label),
      navigation: navigation(pages, page, linkTo).join(''),
      body: render(page.tokens, relink),
    }
    const placed = template.replaceAll('="./', `="${posix.relative(folder, '.')}/`)
    built.set(
      pathOf(page.file),
      placed.replace(/\{\{(\w+)\}\}/g, (_, name) => parts[name]),
    )
  }
  const searchable = pages.flatMap(({ file, label, sections }) =>
    sections.map(({ id, title, text }) => ({ id: `${pathOf(file)}#${id}`, page: label, title, text })),
  )
  return built.set('manual/search.json', JSON.stringify(searchable))
}
