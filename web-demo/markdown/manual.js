// The manual as static files: a page for each Markdown file, and for whatever else in the repository they link to.
// Every address is relative, so the files work under any path.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join, posix, sep } from 'node:path'
import { contentsOf } from './contents.js'
import { codeBlock, escapeHtml } from './highlight.js'
import { layOut } from './layout.js'
import { parse, render, sectionsOf } from './render.js'

const IMAGE = /\.(png|svg|jpe?g|gif|webp)$/
const NOT_SOURCE = /^(\.|node_modules$|dist$)/

function readPages(root) {
  const docs = readdirSync(join(root, 'docs'), { recursive: true }).map((name) => `docs/${name.replaceAll(sep, '/')}`)
  const files = [...readdirSync(root), ...docs].filter((name) => name.endsWith('.md')).sort()
  return new Map(
    files.map((file) => {
      const tokens = parse(readFileSync(join(root, file), 'utf8'))
      const sections = sectionsOf(tokens)
      return [file, { tokens, sections, title: sections[0]?.title ?? file }]
    }),
  )
}

/** A source file with its text, or a folder with its entries. */
function sourcePage(root, file, linkTo) {
  const path = join(root, file)
  const heading = `<h1>${escapeHtml(file)}</h1>\n`
  if (!statSync(path).isDirectory())
    return heading + codeBlock(readFileSync(path, 'utf8'), posix.extname(file).slice(1))
  const names = readdirSync(path).filter((name) => !NOT_SOURCE.test(name))
  const items = names.map((name) => `<li><a href="${linkTo(posix.join(file, name))}">${escapeHtml(name)}</a></li>`)
  return `${heading}<ul>${items.join('')}</ul>`
}

/** Gives each file's content by its path in the site. Throws if a page links to a file that does not exist. */
export function buildManual(root, template) {
  const pages = readPages(root)
  const contents = contentsOf(pages)
  const wanted = new Set(pages.keys())
  const built = new Map()

  function pathOf(file) {
    if (file === 'README.md') return 'manual/index.html'
    if (pages.has(file)) return `manual/${file.replace(/^docs\/|\.md$/g, '')}.html`
    return IMAGE.test(file) ? `manual/${file.replace(/^docs\//, '')}` : `manual/source/${file}.html`
  }

  // The loop also reaches the files that `linkTo` adds on the way.
  for (const file of wanted) {
    const path = pathOf(file)
    const linkTo = (target) => {
      if (target.startsWith('../') || !existsSync(join(root, target))) {
        throw new Error(`${file} links to ${target}, which is not in the repository.`)
      }
      wanted.add(target)
      return encodeURI(posix.relative(posix.dirname(path), pathOf(target)))
    }
    const relink = (address) => {
      if (/^(#|\/\/|[a-z][\w+.-]*:)/i.test(address)) return address
      const [target, anchor] = address.split('#')
      const linked = posix.join(posix.dirname(file), decodeURI(target)).replace(/\/$/, '')
      return linkTo(linked) + (anchor && pages.has(linked) ? `#${anchor}` : '')
    }
    if (IMAGE.test(file)) {
      built.set(path, readFileSync(join(root, file)))
    } else {
      const page = pages.get(file)
      const body = page ? render(page.tokens, relink) : sourcePage(root, file, linkTo)
      built.set(path, layOut(template, { title: file, ...page, path, file, body }, contents, linkTo))
    }
  }

  const searchable = contents.flatMap(({ file, label }) =>
    pages.get(file).sections.map(({ id, title, text }) => ({ id: `${pathOf(file)}#${id}`, page: label, title, text })),
  )
  return built.set('manual/search.json', JSON.stringify(searchable))
}
