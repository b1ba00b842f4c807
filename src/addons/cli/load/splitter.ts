// Cuts a stream of text into JSON objects, whether they stand one to a line, over many lines, or in an array.
// It only finds where each one ends, and drops line comments. JSON.parse judges the rest.
import { invalid } from '../../../base/checks.ts'
import { describeValue } from '../../../base/describe.ts'
import { MIB } from '../../../base/limits.ts'

/** Below the longest string that Node can make, and above the base64 of the largest value. */
const MAX_RECORD_CHARACTERS = 400 * MIB
/** Above what the deepest value takes, at three levels for a Map, and below what overflows the stack. */
const MAX_DEPTH = 1600
const NOTABLE_IN_STRING = /["\\\r\n]/g

/** Between records: commas, the byte-order marks of joined files, RFC 7464's separator and DOS's end of file. */
const isFiller = (character: string): boolean => /\s/.test(character) || ',\x1e\x1a'.includes(character)

export class Splitter {
  #line = 1
  #afterReturn = false
  #inArray = false
  #isEmpty = true
  /** What has been read of a comment or a Markdown fence. */
  #comment = ''
  /** Of the record that is being read, or was just given. */
  #firstLine: number | undefined
  #text = ''
  #depth = 0
  #inString = false
  #escaped = false
  #lastToken = ''

  /** Where the current record starts or, between records, where reading has got to. */
  get line(): number {
    return this.#firstLine ?? this.#line
  }

  /** The records that end in this chunk. */
  *feed(chunk: string): Generator<string, void> {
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
        if (this.#depth > 0) this.#text += chunk.slice(start, at)
        this.#comment = character
      } else if (this.#depth === 0) {
        this.#stepBetweenRecords(chunk, at)
        start = at
      } else if (character > ' ' && this.#closesRecord(character)) {
        yield this.#text + chunk.slice(start, at + 1)
        this.#text = ''
        this.#firstLine = undefined
      }
    }
    if (this.#depth > 0 && !this.#comment) this.#text += chunk.slice(start)
    if (this.#text.length > MAX_RECORD_CHARACTERS)
      throw invalid('The record is larger than any value that Varve stores.')
  }

  end(): void {
    if (this.#comment) this.#endComment()
    // That is what a failed export or pipe leaves. No records are written as [].
    if (this.#isEmpty) throw invalid('The input is empty.')
    if (this.#depth > 0) throw invalid('The input ends in the middle of the record. It may be cut short.')
    if (this.#inArray) throw invalid('The input ends before the "]" of its array. It may be cut short.')
  }

  #endComment(): void {
    const text = this.#comment
    if (!/^(\/\/|#|```\w*\s*$)/.test(text)) throw invalid(`${describeValue(text)} is neither JSON nor a // comment.`)
    this.#comment = ''
  }

  #stepInString(character: string, endsLine: boolean): void {
    if (endsLine) throw invalid(`A string is still open at the end of line ${this.#line - 1}.`)
    if (character === '"' && !this.#escaped) this.#inString = false
    this.#escaped = character === '\\' && !this.#escaped
  }

  #stepBetweenRecords(chunk: string, at: number): void {
    const character = chunk[at]
    if (isFiller(character)) return
    this.#isEmpty = false
    if (character === '{') {
      this.#firstLine = this.#line
      this.#depth = 1
      this.#lastToken = character
    } else if (character === (this.#inArray ? ']' : '[')) this.#inArray = !this.#inArray
    else {
      const found = describeValue(chunk.slice(at).split(/[\r\n]/, 1)[0])
      throw invalid(
        `A JSON object should start at ${found}. The input must be one object per line, or an array of them.`,
      )
    }
  }

  #closesRecord(character: string): boolean {
    if (character === '"') this.#inString = true
    else if (character === '{' || character === '[') {
      // Otherwise a line that lacks its end would swallow the rest of the file.
      if (!':,['.includes(this.#lastToken)) {
        throw invalid(`The record lacks a "}", a "," or a ":" before the "${character}" on line ${this.#line}.`)
      }
      if (++this.#depth > MAX_DEPTH) throw invalid('The record is nested too deeply.')
    } else if (character === '}' || character === ']') this.#depth--
    this.#lastToken = character
    return this.#depth === 0
  }
}
