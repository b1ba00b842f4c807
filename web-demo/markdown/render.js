// One page of Markdown as HTML. It reads as it does in the repository: the same anchors, tables and diagrams.
import { renderMermaidSVG } from 'beautiful-mermaid'
import GithubSlugger from 'github-slugger'
import MarkdownIt from 'markdown-it'
import anchor from 'markdown-it-anchor'
import { highlight } from './highlight.js'

const markdown = new MarkdownIt({ html: true }).use(anchor, {
  slugifyWithState: (title, { env }) => env.slugger.slug(title),
  tabIndex: false,
  permalink: anchor.permalink.headerLink(),
})

/** What is too wide for a phone scrolls in a box of its own, which the keyboard can reach. */
const SCROLL_BOX = '<div class="scrolls" tabindex="0">'

function diagram(source) {
  const colours = { bg: 'var(--card)', fg: 'var(--ink)', line: 'var(--edge)', muted: 'currentColor' }
  const svg = renderMermaidSVG(source, { ...colours, transparent: true })
  // The library would fetch a font from another site.
  return `${SCROLL_BOX}${svg.replace(/@import .*/g, '')}</div>\n`
}

Object.assign(markdown.renderer.rules, {
  table_open: () => `${SCROLL_BOX}<table>\n`,
  table_close: () => '</table></div>\n',
  fence(tokens, index) {
    const { info, content } = tokens[index]
    const [language] = info.split(' ')
    if (language === 'mermaid') return diagram(content)
    return `<pre class="code" tabindex="0"><code>${highlight(content.trimEnd(), language)}</code></pre>\n`
  },
})

export function parse(text) {
  return markdown.parse(text, { slugger: new GithubSlugger() })
}

/** The words of an inline token, without their markup. */
function textOf({ children }) {
  const isWords = ({ type }) => type === 'text' || type === 'code_inline'
  return children.map((child) => (isWords(child) ? child.content : child.type === 'softbreak' ? ' ' : '')).join('')
}

/** A page's headings, each with the text under it. */
export function sectionsOf(tokens) {
  const sections = []
  for (const [i, token] of tokens.entries()) {
    if (token.type === 'heading_open') {
      sections.push({ tag: token.tag, id: token.attrGet('id'), title: textOf(tokens[i + 1]), text: '' })
    } else if (token.type === 'inline' && tokens[i - 1].type !== 'heading_open' && sections.length > 0) {
      sections.at(-1).text += `${textOf(token)} `
    }
  }
  return sections
}

/** `relink(address)` gives the site's address for a link or an image. A link that it has none for becomes plain text. */
export function render(tokens, relink) {
  for (const token of tokens.flatMap((token) => token.children ?? [])) {
    const name = { link_open: 'href', image: 'src' }[token.type]
    if (!name) continue
    const address = relink(token.attrGet(name))
    if (address) token.attrSet(name, address)
    else token.attrs = []
  }
  return markdown.renderer.render(tokens, markdown.options, {})
}
