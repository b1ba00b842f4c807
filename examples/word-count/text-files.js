import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { stripVTControlCharacters } from 'node:util'

const PACKAGES = fileURLToPath(new URL('../../node_modules', import.meta.url))
const MAX_FILE_MB = 200
const ADVICE = 'If it is text, save it as UTF-8'
const ENCODING_BY_MARK = { fffe: 'utf-16le', feff: 'utf-16be' }

/** The files in the given places. Without any, the installed packages' docs and type declarations. */
export function findFiles(places) {
  if (places.length === 0) return filesIn(PACKAGES).filter((path) => /\.(md|d\.ts)$/.test(path))
  // npm runs scripts in the project's folder, and keeps the one where the command was typed in INIT_CWD.
  const files = places.flatMap((place) => {
    const path = resolve(process.env.INIT_CWD ?? '', place)
    const found = statSync(path, { throwIfNoEntry: false })
    if (!found) throw new Error(`There is no folder or file at ${path}.`)
    return found.isDirectory() ? filesIn(path) : [path]
  })
  if (files.length === 0) throw new Error(`There are no files in ${places.join(', ')}.`)
  return files
}

/** Leaves out what is hidden, such as .git, and links, which may loop. */
function filesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (entry.name.startsWith('.')) return []
    const path = join(folder, entry.name)
    return entry.isDirectory() ? filesIn(path) : entry.isFile() ? [path] : []
  })
}

/** Gives `{ text, bytes }`, or a `problem`. A legacy code page is not guessed, since a wrong guess splits words. */
export function readText(path) {
  try {
    if (statSync(path).size > MAX_FILE_MB * 1e6) return { problem: `it is larger than ${MAX_FILE_MB} MB` }
    const content = readFileSync(path)
    const encoding = ENCODING_BY_MARK[content.toString('hex', 0, 2)] ?? 'utf-8'
    const text = new TextDecoder(encoding, { fatal: true }).decode(content)
    if (text.includes('\0')) return { problem: `it has NUL bytes. ${ADVICE}` }
    // Logs often hold a terminal's colour codes, which end in a letter.
    return { text: stripVTControlCharacters(text), bytes: content.length }
  } catch (error) {
    const isUndecodable = error.code === 'ERR_ENCODING_INVALID_ENCODED_DATA'
    return { problem: isUndecodable ? `it is neither UTF-8 nor marked as UTF-16. ${ADVICE}` : error.message }
  }
}
