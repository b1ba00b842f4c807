// The manual's navigation is the table of pages in the README.
import { textOf } from './render.js'

/** Each table row's cells, as inline tokens. */
function rowsOf(tokens) {
  const rows = []
  for (const [i, token] of tokens.entries()) {
    if (token.type === 'tr_open') rows.push([])
    if (token.type === 'td_open') rows.at(-1).push(tokens[i + 1])
  }
  return rows
}

const linkIn = (cell) => cell?.children.find(({ type }) => type === 'link_open')?.attrGet('href')

/**
 * Every page in reading order, as `{ file, label, group }`. A row of the table has a page in its second cell, and the
 * first row of a group names it in the first. A page that the table leaves out joins the group named like its folder.
 */
export function contentsOf(pages) {
  const listed = []
  for (const [groupCell, pageCell] of rowsOf(pages.get('README.md').tokens)) {
    const file = linkIn(pageCell)
    if (pages.has(file)) listed.push({ file, label: textOf(pageCell), group: textOf(groupCell) || listed.at(-1).group })
  }
  const groups = [...new Set(listed.map(({ group }) => group))]
  if (groups.length === 0) throw new Error('README.md has no table of the manual’s pages, by group.')
  listed.unshift({ file: 'README.md', label: 'Overview', group: groups[0] })
  for (const [file, { title }] of pages) {
    if (listed.some((entry) => entry.file === file)) continue
    const group = groups.find((name) => file.startsWith(`docs/${name.toLowerCase()}/`)) ?? groups.at(-1)
    listed.push({ file, label: title, group })
  }
  return groups.flatMap((name) => listed.filter(({ group }) => group === name))
}
