/// <reference lib="es2024.string" />
// UTF-8 in and out. A call to the platform's codec has a fixed cost, so short ASCII is copied by hand.

import type { ByteWriter } from '../base/byte-writer.ts'
import { TextDecoder, TextEncoder } from '../base/globals.ts'

/** That cost is some twenty times higher in a browser than in Node. */
const HAND_COPIED_UNITS = 'process' in globalThis ? 32 : 256
const UNITS_PER_CALL = 4096
const NAME_SLOTS = 1024

const encoder = new TextEncoder()
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })

type Slice = (this: Uint8Array, start: number, end: number) => string
type Write = (this: Uint8Array, text: string, start: number, maxBytes: number) => number

/** Where these exist, they work on any Uint8Array, in half the time of a TextDecoder or a TextEncoder. */
const nodeBuffer: { utf8Slice?: Slice; latin1Slice?: Slice; utf8Write?: Write } | undefined = Reflect.get(
  globalThis,
  'Buffer',
)?.prototype

/** One argument list for each length: a single call makes a flat string, where `+=` would make a rope. */
const unitLists = Array.from<number[] | undefined>({ length: HAND_COPIED_UNITS + 1 })

/** Writes nothing and returns false if `text` has a lone surrogate, which UTF-8 cannot hold. */
export function writeUtf8(text: string, out: ByteWriter): boolean {
  const units = text.length
  out.reserve(units)
  const { bytes, length: start } = out
  if (units <= HAND_COPIED_UNITS) {
    let allBits = 0
    for (let i = 0; i < units; i++) {
      const unit = text.charCodeAt(i)
      allBits |= unit
      bytes[start + i] = unit
    }
    if (allBits < 0x80) {
      out.length = start + units
      return true
    }
  }
  if (nodeBuffer?.utf8Write && units <= UNITS_PER_CALL) {
    out.reserve(3 * units)
    out.length += nodeBuffer.utf8Write.call(out.bytes, text, start, 3 * units)
  } else encodeInto(text, out)
  if (out.length - start === units || text.isWellFormed()) return true
  out.length = start
  return false
}

/** Makes room as it goes, since most text needs a third of what it could. */
function encodeInto(text: string, out: ByteWriter): void {
  for (let rest = text; ; out.reserve(rest.length + 4)) {
    const { read, written } = encoder.encodeInto(rest, out.bytes.subarray(out.length))
    out.length += written
    if (read === rest.length) break
    rest = rest.slice(read)
  }
}

/** Throws a TypeError on bytes that are not UTF-8. */
export function readUtf8(bytes: Uint8Array, start: number, end: number): string {
  const length = end - start
  if (length <= HAND_COPIED_UNITS) {
    unitLists[length] ??= Array.from({ length }, () => 0)
    const units = unitLists[length]
    let allBits = 0
    for (let i = 0; i < length; i++) {
      const unit = bytes[start + i]
      allBits |= unit
      units[i] = unit
    }
    if (allBits < 0x80) return String.fromCharCode.apply(null, units)
  }
  // Node's own decoder puts U+FFFD for what it cannot read, which only the strict one can tell from a stored U+FFFD.
  const text = nodeBuffer?.utf8Slice?.call(bytes, start, end)
  return text === undefined || text.includes('\ufffd') ? decoder.decode(bytes.subarray(start, end)) : text
}

/** Recent ASCII property names, by hash. The engine has interned these already, which a new string would need. */
const recentNames: string[] = new Array(NAME_SLOTS).fill('')

/** The same as `readUtf8`, for a short text that is likely to come again. */
export function readName(bytes: Uint8Array, start: number, end: number): string {
  const length = end - start
  let slot = length
  for (let i = 0; i < length; i++) slot = (slot * 31 + bytes[start + i]) & (NAME_SLOTS - 1)
  const recent = recentNames[slot]
  if (recent.length === length) {
    let same = 0
    while (same < length && recent.charCodeAt(same) === bytes[start + same]) same++
    if (same === length) return recent
  }
  const name = readUtf8(bytes, start, end)
  if (name.length === length) recentNames[slot] = name
  return name
}

/** For bytes that are known to be ASCII. */
export function readAscii(bytes: Uint8Array, end: number): string {
  return nodeBuffer?.latin1Slice?.call(bytes, 0, end) ?? decoder.decode(bytes.subarray(0, end))
}

/** Keeps lone surrogates, which a TextDecoder would replace. */
export function textOfUnits(units: Uint16Array): string {
  let text = ''
  // In slices, because arguments live on the stack.
  for (let at = 0; at < units.length; at += UNITS_PER_CALL) {
    text += Reflect.apply(String.fromCharCode, null, units.subarray(at, at + UNITS_PER_CALL))
  }
  return text
}
