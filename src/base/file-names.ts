/** Says which manifest is current. Its presence makes a place a Varve database. */
export const CURRENT_FILE = 'VARVE'

/** A table, a write-ahead log, a value-log file or a manifest. */
export type FileKind = 'sst' | 'wal' | 'vlog' | 'manifest'

export function fileName(kind: FileKind, number: number): string {
  return `${String(number).padStart(6, '0')}.${kind}`
}

/** Undefined for a name that `fileName` does not make. */
export function parseFileName(name: string): { kind: FileKind; number: number } | undefined {
  const match = /^(\d{6}|[1-9]\d{6,14})\.(sst|wal|vlog|manifest)$/.exec(name)
  return match ? { kind: match[2] as FileKind, number: Number(match[1]) } : undefined
}

export interface NumberedFile {
  name: string
  number: number
  bytes: number
}

/** Those of the files that `fileName` has named, or only those of one kind. Oldest first. */
export function numberedFiles(files: readonly Omit<NumberedFile, 'number'>[], kind?: FileKind): NumberedFile[] {
  const numbered = files.flatMap(({ name, bytes }) => {
    const parsed = parseFileName(name)
    return parsed && parsed.kind === (kind ?? parsed.kind) ? [{ name, bytes, number: parsed.number }] : []
  })
  return numbered.sort((a, b) => a.number - b.number)
}
