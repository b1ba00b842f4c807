import type { KeyVersion } from 'varve/inspect'
import { element, smallButton } from '../page/dom.ts'
import { shown } from '../page/format.ts'
import type { KeyState, Reader } from './history.ts'

function describe(value: unknown): string {
  if (value === undefined) return 'nothing'
  return typeof value === 'string' ? `“${shown(value)}”` : String(value)
}

function versionRow({ type, value, place, level }: KeyVersion, sign: string): HTMLElement {
  const signed = type === 'merge' ? `${sign}${describe(value)}`.replace(/^\+-/, '-') : describe(value)
  return element(
    `li.version.${type}`,
    element('span.type', type),
    element('b', type === 'delete' ? '' : signed),
    element('span.hint', place === 'table' ? `table on L${level}` : place),
  )
}

function readerRow({ number, reads }: Reader, onRelease?: (number: number) => void): HTMLElement {
  const who = number === undefined ? 'A get now' : `Snapshot ${number}`
  const outcome =
    'error' in reads ? [` fails: ${shown(reads.error)}`] : [' reads ', element('b', describe(reads.value))]
  const row = element('li.reader', element('span', who, ...outcome))
  if (number && onRelease) row.append(smallButton('Release', `Release snapshot ${number}`, () => onRelease(number)))
  return row
}

/** The versions, with each reader's line above the newest that it sees. */
export function stackRows(state: KeyState, sign: string, onRelease?: (number: number) => void): HTMLElement[] {
  const rows = [
    ...state.readers.map((reader) => ({ sequence: reader.sequence, row: readerRow(reader, onRelease) })),
    ...state.versions.map((version) => ({ sequence: version.sequence, row: versionRow(version, sign) })),
  ]
  return rows.sort((a, b) => b.sequence - a.sequence).map(({ row }) => row)
}
