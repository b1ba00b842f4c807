// JSON stays text here and is never parsed and written back, so every number keeps its digits.

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g
const STRING_OR_PUNCTUATION = new RegExp(`${STRING.source}|[[\\]{},]`, 'g')

/** Writes the strings anew, so that a search for "é" finds one that was saved as an escape. */
function unescaped(json: string): string {
  return json.includes('\\u') ? json.replace(STRING, (literal) => JSON.stringify(JSON.parse(literal))) : json
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

/** Valid JSON as it is stored: on one line, and with its letters spelt out. A line break is never inside a string. */
export function storedForm(json: string): string {
  const lines = json.split(/[\r\n]+/).map((line) => line.trim())
  return unescaped(lines.join(' ').trim())
}

/** The start and end of each item in the text of a valid JSON array. */
export function* itemSpansOf(array: string): Generator<[number, number]> {
  let depth = 0
  let start = array.indexOf('[') + 1
  for (const { 0: token, index } of array.matchAll(STRING_OR_PUNCTUATION)) {
    if (token === '[' || token === '{') depth++
    else if (token === ']' || token === '}') depth--
    if (depth > 1 || (depth === 1 && token !== ',')) continue
    if (array.slice(start, index).trim() !== '') yield [start, index]
    start = index + 1
  }
}
