import { readFileSync } from 'node:fs'

/** A page's blocks in `language`. `place` is 'node', or the word after the fence, such as 'browser' or 'worker'. */
export function examplesIn(path, language = 'js') {
  const block = new RegExp(`^ *\`{3}(?:${language})\\b *(.*?)\\r?\\n([^]*?)^ *\`{3}`, 'gm')
  const page = readFileSync(path, 'utf8')
  return [...page.matchAll(block)].map(({ 1: place, 2: code, index }) => ({
    line: page.slice(0, index).split('\n').length,
    place: place || 'node',
    code,
  }))
}

/**
 * Turns each line `expression // => value` into a call that adds the pair to the module's export `claims`. A copy is
 * taken, as later lines may change the value. Lines keep their numbers. A closing `main()` is awaited.
 */
export function withClaims(code) {
  let count = 0
  const body = code.replace(/^( *)(\S.*?) +\/\/ => (.*)$/gm, (_, indent, expression, value) => {
    count++
    return `${indent};claims.push([${JSON.stringify(expression)}, ...structuredClone([${expression}, ${value}])]);`
  })
  if (count !== code.split('// =>').length - 1) throw new Error('Each "// =>" must follow its expression, on one line.')
  return { count, source: `export const claims = []; ${body.replace(/^main\(\)$/m, 'await $&')}` }
}
