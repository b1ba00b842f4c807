// Files that people bring by mistake, known by their first bytes, so that a message can name them.

export const HEAD_BYTES = 8

export interface FileKind {
  name: string
  advice?: string
}

const UNPACK = 'Unpack it first'

const KINDS: [RegExp, FileKind][] = [
  [/^504b0304/, { name: 'a ZIP archive or a spreadsheet', advice: 'Unpack it, or save it as CSV' }],
  [/^d0cf11e0/, { name: 'an Excel or Word file', advice: 'Save it as CSV' }],
  [/^(5041523115|4152524f573100)/, { name: 'a Parquet or Arrow file', advice: 'Export it as CSV or JSON' }],
  [/^53514c6974652066/, { name: 'an SQLite database', advice: 'Export a table as CSV or JSON' }],
  [/^1f8b08/, { name: 'a gzip file', advice: UNPACK }],
  [/^(28b52ffd|425a683.3141|fd377a58|377abcaf)/, { name: 'a zstd, bzip2, xz or 7z file', advice: UNPACK }],
  [/^(255044462d|89504e47|ffd8ff|474946383.61)/, { name: 'a picture or a PDF' }],
]

export function headOf(bytes: Uint8Array): string {
  return Array.from(bytes.subarray(0, HEAD_BYTES), (byte) => byte.toString(16).padStart(2, '0')).join('')
}

/** `head` is in hexadecimal. */
export const fileKindOf = (head: string): FileKind | undefined => KINDS.find(([start]) => start.test(head))?.[1]

/** `wanted` is what the file should have been. */
export function misfitOf({ name, advice }: FileKind, wanted: string): string {
  return `is ${name}, not ${wanted}.${advice ? ` ${advice}.` : ''}`
}
