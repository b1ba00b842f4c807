import { byId } from '../page/dom.ts'
import { formatBytes, shown } from '../page/format.ts'
import { messageOf } from '../page/notice.ts'
import { onChosen, TaskLine } from './file-controls.ts'
import type { Shelf } from './shelf.ts'

function download(contents: Blob, name: string): void {
  const link = Object.assign(document.createElement('a'), { href: URL.createObjectURL(contents), download: name })
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
}

export function handleBackups(shelf: Shelf): void {
  const task = new TaskLine('files')
  const { notice, showProgress } = task

  byId('data-backup').onclick = () =>
    task.run('Making a backup', async () => {
      const archive = await new Response((await shelf.database()).backup()).blob()
      download(archive, 'demo.varve')
      notice.say(`The backup is demo.varve, ${formatBytes(archive.size)}.`)
    })

  onChosen('data-restore', async ([archive]) => {
    if (!confirm(`Replace all your data on this page with ${shown(archive.name)}?`)) return
    await task.run('Restoring', async () => {
      await shelf.restore(archive, showProgress).catch((error) => {
        throw new Error(`${archive.name} was not restored. ${messageOf(error)}`)
      })
      notice.say(`Restored ${shown(archive.name)}.`)
    })
  })

  byId('data-reset').onclick = async () => {
    if (!confirm('Delete all your data on this page, in every tab?')) return
    await task.run('Deleting', async () => {
      await shelf.reset()
      notice.say('Your data is deleted.')
    })
  }
}
