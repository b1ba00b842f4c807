// Runs files of cases in this form, with a blank line between cases:
//
//   # The title, on one or more lines.
//   command name=value flag
//   input, on any number of lines
//   ----
//   expected output
import { readFileSync } from 'node:fs'
import { basename } from 'node:path'
import { describe, expect, test } from 'vitest'

/** Reads the words `name=value` and `flag` into an object. A flag is `true`. */
export function parseArguments(words) {
  return Object.fromEntries(words.map((word) => (word.includes('=') ? word.split(/=(.*)/s, 2) : [word, true])))
}

export function parseCases(text) {
  return text
    .split(/\r?\n(?:[ \t]*\r?\n)+/)
    .map((block) => block.trimEnd().split(/\r?\n/))
    .filter((lines) => lines.some((line) => line && !line.startsWith('#')))
    .map((lines) => {
      const start = lines.findIndex((line) => !line.startsWith('#'))
      const divider = lines.indexOf('----')
      if (divider <= start) throw new Error(`This case needs a command and a "----" line:\n${lines.join('\n')}`)
      const [command, ...words] = lines[start].split(/\s+/)
      const comments = lines.slice(0, start).map((line) => line.slice(1).trim())
      return {
        title: comments.join(' ') || lines[start],
        command,
        args: parseArguments(words),
        input: lines.slice(start + 1, divider),
        expected: lines.slice(divider + 1).join('\n'),
      }
    })
}

/** Makes a test of each case in the file at `url`. A command takes `(inputLines, args)` and gives text or lines. */
export function runTextCases(url, commands) {
  describe(basename(url.pathname), () => {
    const text = readFileSync(url, 'utf8')
    for (const { title, command, args, input, expected } of parseCases(text)) {
      test(title, async () => {
        expect(Object.keys(commands)).toContain(command)
        expect([await commands[command](input, args)].flat().join('\n')).toBe(expected)
      })
    }
  })
}
