// Cuts a stream of text into JSON objects, whether they stand one to a line, over many lines, or in an array.
// It only finds where each one ends, and drops line comments. JSON.parse judges the rest.
//
// It can also enter an object or an array, and cut that into its members. So a list is read piece by piece even if
// one object wraps the whole file.
import { describeValue } from '../../base/describe.ts'
import { MIB } from '../../base/limits.ts'
import { parseJson } from './parse-json.ts'
import { BadInput } from './types.ts'

/** Below the longest string that Node can make, and above the base64 of the largest value. */
const MAX_RECORD_CHARACTERS = 400 * MIB
/** Above what the deepest value takes, at three levels for a Map, and below what overflows the stack. */
const MAX_DEPTH = 1600
const NOTABLE_IN_STRING = /["\\\r\n]/g

/** Between records: commas, the byte-order marks of joined files, RFC 7464's separator and DOS's end of file. */
const isFiller = (character: string): boolean => /\s/.test(character) || ',\x1e\x1a'.includes(character)

export interface Piece {
  kind: 'object' | 'array' | 'scalar'
  /** Empty for a scalar, and for what was entered. */
  text: string
  line: number
  /** The entered piece that it is a member of. */
  parent?: Piece
  name?: string
  /** `''` at the top, `'.data.items'` below it, and undefined in an entered array. */
  path?: string
}

export class Splitter {
  readonly #enters: (piece: Piece) => boolean
  #entered: Piece | undefined
  #line = 1
  #afterReturn = false
  #inArray = false
  #isEmpty = true
  /** What has been read of a comment or a Markdown fence. */
  #comment = ''
  /** The piece that is being read whole. */
  #piece: Piece | undefined
  /** Of that piece, or else of the member that comes next. */
  #text = ''
  #depth = 0
  #inString = false
  #escaped = false
  #lastToken = ''

  constructor(enters: (piece: Piece) => boolean) {
    this.#enters = enters
  }

  /** Where the current piece starts or, between pieces, where reading has got to. */
  get line(): number {
    return this.#piece?.line ?? this.#line
  }

  /** Whether the objects at the top stand in an array. */
  get inArray(): boolean {
    return this.#inArray
  }

  get #isInside(): boolean {
    return this.#depth > 0 || this.#entered !== undefined
  }

  /** The pieces that end in this chunk, and the entered ones that start in it. */
  *feed(chunk: string): Generator<Piece, void> {
    let start = 0
    for (let at = 0; at < chunk.length; at++) {
      if (this.#inString && !this.#escaped) {
        NOTABLE_IN_STRING.lastIndex = at
        if (!NOTABLE_IN_STRING.test(chunk)) break
        at = NOTABLE_IN_STRING.lastIndex - 1
      }
      const character = chunk[at]
      const endsLine = character === '\n' || character === '\r'
      if (endsLine && this.#comment) {
        this.#endComment()
        start = at
      }
      if (endsLine && !(character === '\n' && this.#afterReturn)) this.#line++
      this.#afterReturn = character === '\r'
      if (this.#inString) this.#stepInString(character, endsLine)
      else if (this.#comment) this.#comment += character
      else if (character === '/' || character === '#' || character === '`') {
        if (this.#isInside) this.#text += chunk.slice(start, at)
        this.#comment = character
      } else if (this.#piece) {
        if (character <= ' ' || !this.#closesPiece(character)) continue
        this.#piece.text = this.#text + chunk.slice(start, at + 1)
        yield this.#piece
        this.#text = ''
        this.#piece = undefined
        start = at + 1
      } else if (this.#entered && !'{[,]}'.includes(character)) this.#inString = character === '"'
      else {
        const piece = this.#entered
          ? this.#stepInEntered(this.#entered, this.#text + chunk.slice(start, at), character)
          : this.#stepAtTop(chunk, at)
        this.#text = ''
        start = this.#piece ? at : at + 1
        if (piece) yield piece
      }
    }
    if (this.#isInside && !this.#comment) this.#text += chunk.slice(start)
    if (this.#text.length > MAX_RECORD_CHARACTERS)
      throw new BadInput('The record is larger than any value that Varve stores.')
  }

  end(): void {
    if (this.#comment) this.#endComment()
    // That is what a failed export or pipe leaves. No records are written as [].
    if (this.#isEmpty) throw new BadInput('The input is empty.')
    if (this.#isInside) throw new BadInput('The input ends in the middle of an object. It may be cut short.')
    if (this.#inArray) throw new BadInput('The input ends before the "]" of its array. It may be cut short.')
  }

  #endComment(): void {
    const text = this.#comment
    if (!/^(\/\/|#|```\w*\s*$)/.test(text))
      throw new BadInput(`${describeValue(text)} is neither JSON nor a // comment.`)
    this.#comment = ''
  }

  #stepInString(character: string, endsLine: boolean): void {
    if (endsLine) throw new BadInput(`A string is still open at the end of line ${this.#line - 1}.`)
    if (character === '"' && !this.#escaped) this.#inString = false
    this.#escaped = character === '\\' && !this.#escaped
  }

  #stepAtTop(chunk: string, at: number): Piece | undefined {
    const character = chunk[at]
    if (isFiller(character)) return
    this.#isEmpty = false
    if (character === '{') return this.#begin({ kind: 'object', text: '', line: this.#line, path: '' })
    if (character === (this.#inArray ? ']' : '[')) this.#inArray = !this.#inArray
    else {
      const found = describeValue(chunk.slice(at).split(/[\r\n]/, 1)[0])
      throw new BadInput(
        `A JSON object should start at ${found}. The input must be one object per line, or an array of them.`,
      )
    }
  }

  /** `head` is what stands before this punctuation: nothing, `"name":`, `"name": 1` or `1`. */
  #stepInEntered(parent: Piece, head: string, punctuation: string): Piece | undefined {
    const kind = punctuation === '{' ? 'object' : punctuation === '[' ? 'array' : 'scalar'
    const inObject = parent.kind === 'object'
    if (kind === 'scalar' && punctuation !== ',') {
      if (inObject !== (punctuation === '}'))
        throw new BadInput(`This "${punctuation}" does not close what line ${parent.line} opens.`)
      this.#entered = parent.parent
    }
    const isBlank = head.trim() === ''
    if (isBlank && kind === 'scalar') return
    const piece: Piece = { kind, text: '', line: this.#line, parent }
    if (inObject) {
      if (isBlank) throw new BadInput(`The object lacks a "}" or a name before this "${punctuation}".`)
      const firstLine = this.#line - head.split(/\r\n?|\n/).length + 1
      const member = parseJson(`{${head}${kind === 'scalar' ? '' : '[]'}}`, { bigNumbers: 'string' }, firstLine)
      piece.name = Object.keys(member as object)[0]
      piece.path = `${parent.path}.${piece.name}`
    } else if (!isBlank && kind !== 'scalar') throw new BadInput(`The array lacks a "," before this "${punctuation}".`)
    return kind === 'scalar' ? piece : this.#begin(piece)
  }

  /** Gives the piece if it is entered. */
  #begin(piece: Piece): Piece | undefined {
    if (piece.path !== undefined && this.#enters(piece)) {
      this.#entered = piece
      return piece
    }
    this.#piece = piece
    this.#depth = 1
    this.#lastToken = piece.kind === 'object' ? '{' : '['
  }

  #closesPiece(character: string): boolean {
    if (character === '"') this.#inString = true
    else if (character === '{' || character === '[') {
      // Otherwise a line that lacks its end would swallow the rest of the file.
      if (!':,['.includes(this.#lastToken)) {
        throw new BadInput(`The record lacks a "}", a "," or a ":" before the "${character}" on line ${this.#line}.`)
      }
      if (++this.#depth > MAX_DEPTH) throw new BadInput('The record is nested too deeply.')
    } else if (character === '}' || character === ']') this.#depth--
    this.#lastToken = character
    return this.#depth === 0
  }
}
