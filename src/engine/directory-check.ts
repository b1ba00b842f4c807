// Tells from a place's file names whether it holds a database, nothing, or something else.

import { describeValue } from '../base/describe.ts'
import { corrupt, failure } from '../base/errors.ts'
import { CURRENT_FILE, parseFileName } from '../base/file-names.ts'
import type { FileInfo } from '../storage/storage.ts'

/** What operating systems and version control leave in any directory. */
const STRAY = /^(\..*|thumbs\.db|desktop\.ini|lost\+found)$/i

export function isOwnFile(name: string): boolean {
  return name === CURRENT_FILE || name.startsWith(`${CURRENT_FILE}.`) || parseFileName(name) !== undefined
}

/** RocksDB names its tables as Varve does. */
export function holdsLevelDb(files: readonly FileInfo[]): boolean {
  const names = files.map((file) => file.name)
  return (
    !names.includes(CURRENT_FILE) && names.includes('CURRENT') && names.some((name) => name.startsWith('MANIFEST-'))
  )
}

/** For a place without a current file: throws unless a database may be created there. */
export function checkVacant(location: string, files: readonly FileInfo[]): void {
  if (holdsLevelDb(files)) {
    const advice = 'Copy it to a new directory with importLevelDB from varve/interop, or with `varve import`.'
    throw failure('INVALID_ARGUMENT', `${location} holds a LevelDB or RocksDB database. ${advice}`)
  }
  if (files.some(({ name }) => parseFileName(name))) throw corrupt(CURRENT_FILE, `it is missing from ${location}`)
  const foreign = files.find(({ name }) => !STRAY.test(name) && !isOwnFile(name))
  if (foreign) {
    const found = `${location} is not a Varve database, and holds other files, such as ${describeValue(foreign.name)}.`
    throw failure('INVALID_ARGUMENT', `${found} Choose an empty or new directory.`)
  }
}
