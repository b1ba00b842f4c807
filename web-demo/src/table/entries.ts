import { element } from '../page/dom.ts'
import { escaped } from '../page/format.ts'

export interface ShownEntry {
  /** The key as UTF-8. */
  key: Uint8Array
  /** How many of those bytes the block takes from the key before. */
  sharedBytes: number
  isRestart: boolean
  type: string
  value: string
}

const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

/** A line of a block: its key with the shared prefix dimmed, its type and its value. */
export function entryRow({ key, sharedBytes, isRestart, type, value }: ShownEntry): HTMLElement {
  // A character that is only partly shared is shown as stored.
  let cut = Math.min(sharedBytes, key.length)
  while ((key[cut] & 0xc0) === 0x80) cut--
  const [shared, own] = [key.subarray(0, cut), key.subarray(cut)].map((bytes) => escaped(decoder.decode(bytes)))
  const mark = element('span.restart-mark', isRestart ? '◆' : '')
  if (isRestart) mark.title = 'Restart point'
  const keyCell = element('code', element('span.shared', shared), own)
  const row = element('li', mark, keyCell, element('span.hint', type), element('span', value))
  row.classList.toggle('restart', isRestart)
  return row
}
