import { byId } from './page/dom.ts'
import { sleep } from './page/turns.ts'

export function startHero(): void {
  const button = byId('install-copy')
  const command = byId('install')
  button.onclick = async () => {
    // Where the clipboard is refused, the command stays selected for the visitor to copy.
    getSelection()?.selectAllChildren(command)
    await navigator.clipboard.writeText(command.textContent)
    getSelection()?.removeAllRanges()
    button.textContent = 'Copied'
    await sleep(2000)
    button.textContent = 'Copy'
  }
}
