// The code editor. Tab is left to the browser, so the keyboard is never trapped here.
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands'
import { javascriptLanguage } from '@codemirror/lang-javascript'
import { bracketMatching, indentOnInput, syntaxHighlighting } from '@codemirror/language'
import { EditorState, type Extension } from '@codemirror/state'
import { EditorView, keymap, lineNumbers } from '@codemirror/view'
import { classHighlighter } from '@lezer/highlight'
import type { Program } from './protocol.ts'

const IMPORTING_NODES = ['ImportDeclaration', 'ExportDeclaration', 'DynamicImport']

export class Editor {
  readonly #view: EditorView
  readonly #extensions: Extension
  /** Each example keeps its edits, and their history, while another is shown. */
  readonly #states = new Map<string, EditorState>()
  #shown?: string

  constructor(parent: HTMLElement, onRun: () => void) {
    const run = (): boolean => {
      onRun()
      return true
    }
    this.#extensions = [
      keymap.of([{ key: 'Mod-Enter', run }, { key: 'Ctrl-Enter', run }, ...defaultKeymap, ...historyKeymap]),
      javascriptLanguage,
      syntaxHighlighting(classHighlighter),
      history(),
      lineNumbers(),
      indentOnInput(),
      bracketMatching(),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': 'Code' }),
    ]
    this.#view = new EditorView({ parent })
  }

  show(name: string, original: string): void {
    if (this.#shown) this.#states.set(this.#shown, this.#view.state)
    this.#shown = name
    this.#view.setState(this.#states.get(name) ?? EditorState.create({ doc: original, extensions: this.#extensions }))
  }

  /** As an edit, so that it can be undone. */
  replace(code: string): void {
    this.#view.dispatch({ changes: { from: 0, to: this.#view.state.doc.length, insert: code } })
  }

  program(): Program {
    const { doc } = this.#view.state
    const program: Program = { code: doc.toString(), specifiers: [] }
    javascriptLanguage.parser.parse(program.code).iterate({
      enter({ type, from, to, node }) {
        if (type.isError) program.faultyLine ??= doc.lineAt(from).number
        const isSpecifier = type.name === 'String' && node.prevSibling?.name !== 'default'
        if (isSpecifier && IMPORTING_NODES.includes(node.parent?.name ?? '')) program.specifiers.push({ from, to })
      },
    })
    return program
  }
}
