// Users' data as short text for messages. Nothing that could steer a terminal or reorder a line gets through.
import { TextDecoder } from './globals.ts'
import { kindOf } from './kinds.ts'

const SHOWN_CHARACTERS = 60

const hex = (code: number, digits: number): string => code.toString(16).padStart(digits, '0')

function escapeText(text: string): string {
  return text
    .slice(0, SHOWN_CHARACTERS)
    .replace(/["\\]/g, '\\$&')
    .replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (character) => {
      const code = character.codePointAt(0) as number
      return code < 0x100 ? `\\x${hex(code, 2)}` : `\\u{${hex(code, 4)}}`
    })
}

const quote = (escaped: string, length: number): string => `"${escaped}${length > SHOWN_CHARACTERS ? '…' : ''}"`

/** An encoded key, in quotes: as text if it is UTF-8, and otherwise byte by byte. */
export function describeKey(bytes: Uint8Array): string {
  // No character takes more than four bytes, so this is enough to tell whether any are left out.
  const head = bytes.subarray(0, 4 * SHOWN_CHARACTERS + 8)
  const text = new TextDecoder('utf-8', { ignoreBOM: true }).decode(head)
  if (!text.slice(0, SHOWN_CHARACTERS).includes('\ufffd')) return describeValue(text)
  const latin1 = escapeText(String.fromCharCode(...head))
  return quote(
    latin1.replace(/[^ -~]/g, (character) => `\\x${hex(character.charCodeAt(0), 2)}`),
    bytes.length,
  )
}

/** A primitive as it is written, anything else by its kind: `"abc"`, `-0`, `an array`, `an instance of Map`. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return quote(escapeText(value), value.length)
  if (typeof value === 'function' || typeof value === 'symbol' || typeof value === 'bigint') return `a ${typeof value}`
  if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : String(value)
  const kind = kindOf(value)
  if (kind === 'Object' || kind === 'Array') return `an ${kind.toLowerCase()}`
  return `an instance of ${escapeText(String(kind ?? (value.constructor?.name || 'a class')))}`
}
