import { byId, chosenIn, element } from '../page/dom.ts'
import { escaped, formatMs } from '../page/format.ts'
import { Notice } from '../page/notice.ts'
import { onQuietWanted } from '../page/quiet.ts'
import type { Editor } from './editor.ts'
import type { LineKind, Report } from './protocol.ts'
import { runProgram } from './run.ts'

const EXAMPLES = import.meta.glob<string>('../../examples/*.js', { query: '?raw', import: 'default', eager: true })
const codeOf = (name: string): string => EXAMPLES[`../../examples/${name}.js`].trimEnd()

export class PlaygroundPart {
  readonly #notice = new Notice('playground-notice')
  readonly #choices = byId('playground-example')
  readonly #output = byId('playground-output')
  readonly #stopButton = byId('playground-stop', HTMLButtonElement)
  /** The editor is most of this part's code, so the rest of the page does not wait for it. */
  readonly #editor: Promise<Editor> = import('./editor.ts').then(
    ({ Editor }) => new Editor(byId('playground-editor'), () => this.#run()),
  )
  #running?: AbortController
  #hasFinished = false
  #isScrollDue = false

  async start(): Promise<void> {
    byId('playground-run').onclick = () => this.#run()
    this.#stopButton.onclick = () => this.#stop('Stopped.')
    this.#choices.onchange = () => this.#notice.attempt(() => this.#show())
    byId('playground-reset').onclick = () =>
      this.#notice.attempt(async () => (await this.#editor).replace(codeOf(chosenIn(this.#choices))))
    byId('hero-run').onclick = () => {
      byId('playground-first', HTMLInputElement).checked = true
      void this.#notice.attempt(() => this.#show().then(() => this.#run()))
    }
    onQuietWanted(() => this.#stop(this.#hasFinished ? undefined : 'A race stopped this run.'))
    await this.#show()
  }

  async #show(): Promise<void> {
    const editor = await this.#editor
    const name = chosenIn(this.#choices)
    this.#stop('')
    this.#output.replaceChildren()
    editor.show(name, codeOf(name))
  }

  #run(): void {
    this.#stop()
    const running = new AbortController()
    this.#running = running
    this.#hasFinished = false
    this.#stopButton.disabled = false
    this.#output.replaceChildren()
    this.#output.scrollIntoView({ block: 'nearest' })
    this.#notice.say('Running…')
    this.#editor
      .then((editor) => runProgram(editor.program(), running.signal, (report) => this.#follow(report)))
      .catch((error) => {
        if (running === this.#running) this.#stop()
        this.#notice.fail(error)
      })
  }

  #follow(report: Report): void {
    switch (report.type) {
      case 'line':
        this.#print(report.kind, report.text)
        break
      case 'finished':
        this.#hasFinished = true
        this.#notice.say(`Finished in ${formatMs(report.elapsedMs)}.`)
        break
      case 'flooded':
        this.#stop('Stopped, because it printed too much.')
        break
      case 'failed':
        this.#print('error', report.text)
        this.#stop()
        this.#notice.fail('Stopped by an error.')
    }
  }

  #print(kind: LineKind, text: string): void {
    this.#output.append(element(`li.${kind}`, text.replace(/[^\n\t]+/g, escaped)))
    // Once a frame, since each scroll lays out the whole list.
    if (this.#isScrollDue) return
    this.#isScrollDue = true
    requestAnimationFrame(() => {
      this.#isScrollDue = false
      this.#output.scrollTop = this.#output.scrollHeight
    })
  }

  #stop(why?: string): void {
    if (why === '' || (why && this.#running)) this.#notice.say(why)
    this.#running?.abort()
    this.#running = undefined
    if (document.activeElement === this.#stopButton) byId('playground-run').focus()
    this.#stopButton.disabled = true
  }
}
