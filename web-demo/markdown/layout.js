// Fills in manual.html for one page. `linkTo(file)` gives the address of a file of the repository from that page.
import { escapeHtml } from './highlight.js'

function navigation(contents, file, linkTo) {
  const item = (entry) =>
    `<li><a href="${linkTo(entry.file)}"${entry.file === file ? ' aria-current="page"' : ''}>${escapeHtml(entry.label)}</a></li>`
  return [...new Set(contents.map(({ group }) => group))]
    .map((name) => {
      const items = contents.filter(({ group }) => group === name).map(item)
      return `<h2>${escapeHtml(name)}</h2><ol>${items.join('')}</ol>`
    })
    .join('\n')
}

function outline(sections) {
  const items = sections
    .filter(({ tag }) => tag === 'h2')
    .map(({ id, title }) => `<li><a href="#${escapeHtml(id)}">${escapeHtml(title)}</a></li>`)
  return items.length > 1
    ? `<nav class="outline" aria-label="On this page"><h2>On this page</h2><ol>${items.join('')}</ol></nav>`
    : ''
}

function neighbours(contents, file, linkTo) {
  const at = contents.findIndex((entry) => entry.file === file)
  if (at < 0) return ''
  const link = (entry, rel, word) =>
    entry ? `<a rel="${rel}" href="${linkTo(entry.file)}"><small>${word}</small> ${escapeHtml(entry.label)}</a>` : ''
  const links = link(contents[at - 1], 'prev', 'Previous') + link(contents[at + 1], 'next', 'Next')
  return `<nav id="neighbours" aria-label="Previous and next page">${links}</nav>`
}

/** `path` is the page's place in the site. The template's own addresses start at the site's root, with `./`. */
export function layOut(template, { path, file, title, body, sections = [] }, contents, linkTo) {
  const parts = {
    title: escapeHtml(file === 'README.md' ? 'Varve manual' : `${title} · Varve manual`),
    navigation: navigation(contents, file, linkTo),
    body,
    neighbours: neighbours(contents, file, linkTo),
    outline: outline(sections),
  }
  const toRoot = '../'.repeat(path.split('/').length - 1)
  return template.replaceAll('="./', `="${toRoot}`).replace(/\{\{(\w+)\}\}/g, (_, name) => parts[name])
}
