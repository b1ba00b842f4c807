// How files get into the page, and how long work on them is shown.
import { byId } from '../page/dom.ts'
import { Notice } from '../page/notice.ts'
import { outsideRaces } from '../page/quiet.ts'
import { inTurn } from '../page/turns.ts'

/** A button that opens the file chooser of a hidden input. */
export function onChosen(id: string, take: (files: File[]) => void): void {
  const input = byId(`${id}-input`, HTMLInputElement)
  byId(id).onclick = () => input.click()
  input.onchange = () => {
    const files = [...(input.files ?? [])]
    // Otherwise the same file could not be chosen twice running.
    input.value = ''
    if (files.length > 0) take(files)
  }
}

/** Takes files dropped anywhere: a near miss would otherwise make the browser leave the page. */
export function onDropped(zone: HTMLElement, take: (files: File[]) => void): void {
  const follow = (event: DragEvent): void => {
    if (!event.dataTransfer?.types.includes('Files')) return
    event.preventDefault()
    zone.classList.toggle('over', event.type === 'dragover')
    if (event.type !== 'drop') return
    zone.scrollIntoView({ block: 'nearest' })
    take([...event.dataTransfer.files])
  }
  for (const type of ['dragover', 'dragleave', 'drop'] as const) document.addEventListener(type, follow)
}

/** Shared, so that a reset or a restore never overtakes an import. */
const queue = inTurn()

/** The elements `${id}-notice` and `${id}-progress`. */
export class TaskLine {
  readonly notice: Notice
  readonly #progress: HTMLProgressElement

  constructor(id: string) {
    this.notice = new Notice(`${id}-notice`)
    this.#progress = byId(`${id}-progress`, HTMLProgressElement)
  }

  readonly showProgress = (share: number): void => {
    this.#progress.value = share
  }

  run(doing: string, work: () => Promise<void>): Promise<void> {
    return queue(async () => {
      this.notice.say(`${doing}…`)
      this.showProgress(0)
      this.#progress.hidden = false
      await this.notice.attempt(() => outsideRaces(work))
      this.#progress.hidden = true
    })
  }
}
