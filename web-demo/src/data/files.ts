// What comes in and goes out as files: imports, backups and restores.
import { byId } from '../page/dom.ts'
import { formatBytes, shown } from '../page/format.ts'
import { messageOf, Notice } from '../page/notice.ts'
import { outsideRaces } from '../page/quiet.ts'
import { coreNote, times } from '../page/samples.ts'
import { inTurn } from '../page/turns.ts'
import { importFile } from './import.ts'
import type { Shelf } from './shelf.ts'

const SAMPLE_LINES = 20_000

function sampleFile(): File {
  const lines = times(SAMPLE_LINES, (i) => `${JSON.stringify({ yearsAgo: i + 1, layer: coreNote() })}\n`)
  return new File(lines, 'core.jsonl')
}

function download(contents: Blob, name: string): void {
  const link = Object.assign(document.createElement('a'), { href: URL.createObjectURL(contents), download: name })
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
}

/** A button that opens the file chooser of a hidden input. */
function onChosen(id: string, take: (files: File[]) => void): void {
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
function onDropped(zone: HTMLElement, take: (files: File[]) => void): void {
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

export function handleFiles(shelf: Shelf): void {
  const notice = new Notice('files-notice')
  const progress = byId('files-progress', HTMLProgressElement)
  const queue = inTurn()
  const showProgress = (done: number): void => {
    progress.value = done
  }

  function run(doing: string, work: () => Promise<void>): Promise<void> {
    return queue(async () => {
      notice.say(`${doing}…`)
      progress.value = 0
      progress.hidden = false
      await notice.attempt(() => outsideRaces(work))
      progress.hidden = true
    })
  }

  const importFiles = (files: File[]) =>
    run('Reading', async () => {
      const db = await shelf.database()
      const reports: string[] = []
      let isAllComplete = true
      for (const file of files) {
        notice.say(`Reading ${shown(file.name)}…`)
        const { summary, isComplete } = await importFile(db, file, showProgress).catch((error) => ({
          summary: messageOf(error).replace(/\.$/, ''),
          isComplete: false,
        }))
        reports.push(`${shown(file.name)}: ${summary}.`)
        isAllComplete &&= isComplete
      }
      if (isAllComplete) notice.say(reports.join(' '))
      else notice.fail(reports.join(' '))
    })

  onDropped(byId('data-drop'), importFiles)
  onChosen('data-choose', importFiles)
  byId('data-sample').onclick = () => importFiles([sampleFile()])

  byId('data-backup').onclick = () =>
    run('Making a backup', async () => {
      const archive = await new Response((await shelf.database()).backup()).blob()
      download(archive, 'demo.varve')
      notice.say(`The backup is demo.varve, ${formatBytes(archive.size)}.`)
    })

  onChosen('data-restore', async ([archive]) => {
    if (!confirm(`Replace all your data on this page with ${shown(archive.name)}?`)) return
    await run('Restoring', async () => {
      await shelf.restore(archive, showProgress).catch((error) => {
        throw new Error(`${archive.name} was not restored. ${messageOf(error)}`)
      })
      notice.say(`Restored ${shown(archive.name)}.`)
    })
  })

  byId('data-reset').onclick = async () => {
    if (!confirm('Delete all your data on this page, in every tab?')) return
    await run('Deleting', async () => {
      await shelf.reset()
      notice.say('Your data is deleted.')
    })
  }
}
