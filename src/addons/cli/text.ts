// Text for people. Nothing that could steer a terminal, or break or reorder a line, gets through.
import { isUtf8 } from 'node:buffer'

export const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufeff]/gu

const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }
const UNITS = ['B', 'kB', 'MB', 'GB', 'TB']

const hex = (character: string, digits: number): string => character.charCodeAt(0).toString(16).padStart(digits, '0')

export const unicodeEscape = (character: string): string => `\\u${hex(character, 4)}`

export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (found) => NAMED[found] ?? (found < '\x80' ? `\\x${hex(found, 2)}` : unicodeEscape(found)),
  )
}

/** Backslashes are doubled, so that no two strings look alike. */
export const showText = (text: string): string => printable(text.replaceAll('\\', '\\\\'))

/** As text if they are UTF-8, and otherwise byte by byte. */
export function showBytes(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
  if (isUtf8(buffer)) return showText(buffer.toString())
  const escaped = buffer.toString('latin1').replaceAll('\\', '\\\\')
  return escaped.replace(/[^ -~]/g, (found) => NAMED[found] ?? `\\x${hex(found, 2)}`)
}

export const formatCount = (count: number): string => count.toLocaleString('en-US')

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`
}

export function formatBytes(bytes: number): string {
  const unit = Math.min(Math.floor((String(bytes).length - 1) / 3), UNITS.length - 1)
  return `${(bytes / 1000 ** unit).toFixed(unit ? 1 : 0)} ${UNITS[unit]}`
}

export function columns(rows: string[][]): string {
  const widths = rows[0].map((_, i) => Math.max(...rows.map((row) => row[i].length)))
  const lineOf = (row: string[]): string => row.map((cell, i) => cell.padEnd(widths[i])).join('  ')
  return rows.map((row) => lineOf(row).trimEnd()).join('\n')
}
