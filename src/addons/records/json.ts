import type { Fields } from '../../base/checks.ts'
import { describeValue } from '../../base/describe.ts'
import { LISTED_NAMES, listNames, Tally } from './fields.ts'
import { type JsonSettings, parseJson } from './parse-json.ts'
import { Splitter } from './splitter.ts'
import { atLine, BadInput, type FileRecord, type ReadOptions, type Remarks } from './types.ts'

/** The objects at the top or, with a `path`, the members of what it leads to. */
export async function* jsonRecords(
  text: AsyncIterable<string>,
  path: string | undefined,
  { bigNumbers = 'bigint' }: ReadOptions,
  remarks: Remarks,
): AsyncGenerator<FileRecord, void> {
  const tally = new Tally()
  const settings: JsonSettings = {
    bigNumbers,
    onBig(isNearlyDouble, line) {
      if (isNearlyDouble) tally.add('a number was rounded in its 17th digit', line)
      else remarks.bigNumbers++
    },
  }
  const splitter = new Splitter(
    (piece) => piece.path === path || (piece.kind === 'object' && !!path?.startsWith(`${piece.path}.`)),
  )
  const field = describeValue(path?.slice(1))
  const leftOut = new Set<string>()
  let isFound = path === undefined
  try {
    for await (const chunk of text) {
      for (const piece of splitter.feed(chunk)) {
        const { kind, line, name } = piece
        if (piece.parent?.path === path && (piece.text || kind === 'scalar')) {
          if (kind !== 'object') throw new BadInput(`Each record in ${field} must be a JSON object, and this is not.`)
          const value = parseJson(piece.text, settings, line) as Fields
          yield { value, line, name, origin: path === undefined ? 'top' : 'wrapped' }
        } else if (piece.text || kind === 'scalar') {
          if (leftOut.size <= LISTED_NAMES) leftOut.add((piece.path as string).slice(1))
        } else isFound ||= piece.path === path
      }
    }
    splitter.end()
  } catch (error) {
    throw atLine(error, splitter.line)
  }
  if (!isFound) throw new BadInput(`The file has no list ${field}. Its fields: ${listNames([...leftOut])}.`)
  if (leftOut.size > 0) remarks.notes.push(`The records are those in ${field}. Left out: ${listNames([...leftOut])}.`)
  remarks.notes.push(...tally.notes())
}
