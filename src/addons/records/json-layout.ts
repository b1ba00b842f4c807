// Finds where a JSON file has its records. They stand at the top, unless the file is one object that is no record:
//
//   {"total":2,"items":[{…},{…}]}     a list in a field, which may be nested
//   {"ada":{…},"alan":{…}}            an object keyed by id, at the top or in a field
//
// The field that makes the first object a record may be its last one, so this reads all of that object. It keeps only
// an outline.
import { fieldOf, listNames } from './fields.ts'
import { parseJson } from './parse-json.ts'
import { type Piece, Splitter } from './splitter.ts'
import { atLine, BadInput, type ReadOptions } from './types.ts'

const OUTLINED_DEPTH = 4
const OUTLINED_MEMBERS = 64

interface Outline {
  piece: Piece
  depth: number
  /** The first ones. Of an array, only one. */
  members: Outline[]
  memberCount: number
  objectCount: number
}

/** The path of the piece whose members are the records, if they are not at the top. Or why the text is no JSON. */
export type JsonLayout = { path?: string } | { notJson: BadInput; opensArray: boolean }

export async function findJsonLayout(text: AsyncIterable<string>, options: ReadOptions): Promise<JsonLayout> {
  const { keyField, recordFields = [], records } = options
  const marks = [...recordFields, ...(keyField === undefined ? [] : [keyField])].map((field) => `.${field}`)
  const outlines = new Map<Piece | undefined, Outline>()
  let top: Outline | undefined
  const splitter = new Splitter(({ parent, path, kind }) => {
    if (!parent || (kind === 'object' && marks.some((mark) => mark.startsWith(`${path}.`)))) return true
    const above = outlines.get(parent)
    return !!above && above.depth < OUTLINED_DEPTH && above.memberCount < OUTLINED_MEMBERS
  })

  /** Gives false once it is plain that the objects at the top are the records. */
  function take(piece: Piece): boolean {
    if (!piece.parent && (top || splitter.inArray)) return false
    if (piece.path !== undefined && marks.includes(piece.path)) return false
    const above = outlines.get(piece.parent)
    if (above && piece.kind === 'object') above.objectCount++
    if (above && ++above.memberCount > (above.piece.kind === 'array' ? 1 : OUTLINED_MEMBERS)) return true
    const outline = { piece, depth: above ? above.depth + 1 : 0, members: [], memberCount: 0, objectCount: 0 }
    above?.members.push(outline)
    if (above || !piece.parent) outlines.set(piece, outline)
    top ??= outline
    return true
  }

  try {
    for await (const chunk of text) {
      for (const piece of splitter.feed(chunk)) {
        if (records !== undefined) return { path: `.${records}` }
        if (!take(piece)) return {}
      }
    }
    splitter.end()
  } catch (error) {
    atLine(error, splitter.line)
    if (top || !(error instanceof BadInput) || error.remedy) throw error
    return { notJson: error, opensArray: splitter.inArray }
  }
  return { path: top && choose(top, keyField)?.piece.path }
}

const holdsObjects = ({ memberCount, objectCount }: Outline): boolean => objectCount > 0 && objectCount === memberCount

/** `{"data":{…},"meta":{…}}` is not keyed by id. Records are told from such parts by having a field in common. */
function isKeyed(outline: Outline): boolean {
  const names = outline.members.flatMap(({ members }) => members.map(({ piece }) => piece.name))
  return holdsObjects(outline) && new Set(names).size < names.length
}

function listsIn(outline: Outline): Outline[] {
  if (outline.piece.kind === 'array') return outline.objectCount > 0 ? [outline] : []
  return isKeyed(outline) ? [outline] : outline.members.flatMap(listsIn)
}

function hasField({ piece, members }: Outline, field: string): boolean {
  if (piece.text) return fieldOf(parseJson(piece.text, { bigNumbers: 'string' }, piece.line), field) !== undefined
  return members.some(({ piece: { name } }) => name === field || field.startsWith(`${name}.`))
}

function choose(top: Outline, keyField: string | undefined): Outline | undefined {
  const lists = listsIn(top)
  if (lists.length === 0) {
    const [only] = top.members
    if (top.memberCount === 1 && only.piece.kind === 'array' && only.memberCount === 0) return only
    return holdsObjects(top) ? top : undefined
  }
  const withKey = lists.filter(({ members }) => keyField !== undefined && hasField(members[0], keyField))
  const fitting = withKey.length > 0 ? withKey : lists
  if (fitting.length === 1) return fitting[0]
  const names = fitting.map(({ piece }) => (piece.path as string).slice(1))
  throw new BadInput(`The file has several lists of records: ${listNames(names)}.`, undefined, 'records', names)
}
