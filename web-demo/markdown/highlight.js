import { classHighlighter, highlightCode } from '@lezer/highlight'
import { parser } from '@lezer/javascript'

const DIALECTS = { js: '', mjs: '', cjs: '', json: '', jsx: 'jsx', ts: 'ts', tsx: 'jsx ts' }

export function escapeHtml(text) {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`)
}

/** Code as HTML, with the classes that the playground's editor uses. Languages other than JavaScript's stay plain. */
export function highlight(code, language) {
  if (!Object.hasOwn(DIALECTS, language)) return escapeHtml(code)
  let html = ''
  const addText = (text, classes) => {
    const isPlain = /^(tok-(punctuation|operator|variableName|propertyName))?$/.test(classes)
    html += isPlain ? escapeHtml(text) : `<span class="${classes}">${escapeHtml(text)}</span>`
  }
  const tree = parser.configure({ dialect: DIALECTS[language] }).parse(code)
  highlightCode(code, tree, classHighlighter, addText, () => addText('\n', ''))
  return html
}
