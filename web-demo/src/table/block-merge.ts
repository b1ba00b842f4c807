import { type Entry, loadKernel } from 'varve/kernel'
import { byId } from '../page/dom.ts'
import { formatBytes, plural, shown } from '../page/format.ts'
import { Notice } from '../page/notice.ts'
import { layoutOf } from './block-layout.ts'
import { addition, parseBlock, valueText } from './block-text.ts'
import { entryRow } from './entries.ts'

/** Large enough that whatever is typed makes one block. */
const ONE_BLOCK = { blockBytes: 2 ** 24 }

/** Two blocks that the visitor edits, and what the kernel makes of them. */
export async function startBlockMerge(): Promise<void> {
  const kernel = await loadKernel()
  const notice = new Notice('merge-notice')
  const olderText = byId('older-text', HTMLTextAreaElement)
  const newerText = byId('newer-text', HTMLTextAreaElement)
  const bottommost = byId('merge-bottommost', HTMLInputElement)

  /** Strikes out the entries that are not among the `survivors`. */
  function show(listId: string, blocks: Uint8Array[], survivors: Entry[]): void {
    const kept = new Set(survivors.map(({ sequence }) => sequence))
    const rows = blocks.flatMap((block) => {
      const layout = layoutOf(block)
      return kernel.decodeBlock(block).map((entry, i) => {
        const row = entryRow({ ...entry, ...layout[i], value: shown(valueText(entry)) })
        row.classList.toggle('dropped', !kept.has(entry.sequence))
        return row
      })
    })
    byId(listId).replaceChildren(...rows)
  }

  function merge(): void {
    const olderEntries = parseBlock(olderText.value, 'older', 1)
    const newerEntries = parseBlock(newerText.value, 'newer', 1 + olderText.value.split('\n').length)
    const [older, newer] = [olderEntries, newerEntries].map((entries) => kernel.encodeBlocks(entries, ONE_BLOCK))
    const options = { ...ONE_BLOCK, bottommost: bottommost.checked, mergeOperator: addition }
    const merged = kernel.mergeBlocks([newer, older], options)
    const survivors = merged.flatMap((block) => kernel.decodeBlock(block))
    show('older-entries', older, survivors)
    show('newer-entries', newer, survivors)
    show('merged-entries', merged, survivors)
    const size = (count: number, blocks: Uint8Array[]): string =>
      `${plural(count, 'entry', 'entries')} (${formatBytes(blocks.reduce((sum, { length }) => sum + length, 0))})`
    const inputSize = size(olderEntries.length + newerEntries.length, [...older, ...newer])
    notice.say(`${inputSize} became ${size(survivors.length, merged)}.`)
  }

  for (const field of [olderText, newerText, bottommost]) field.oninput = () => notice.attempt(merge)
  await notice.attempt(merge)
}
