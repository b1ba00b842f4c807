// Whatever the first release's `load` takes must give the same records today.
import { spawn } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { releaseBuild } from '../../../scripts/release.js'
import { hasRelease } from '../../support/release.js'
import { outcomeOf, useCommand, workplace } from './support.js'

useCommand()

const ID = ['--key', 'id']
const LINES = '{"id":"a","n":1}\n{"id":2,"list":[{"id":3}]}\n'
const NUMBERS = '{"id":1,"a":68.19567810587429,"b":0.30000000000000002,"c":9007199254740993,"d":0.10000000000000001}'
const DUMP = `{"varveDump":1,"keyspaces":[{"name":""},{"name":"t","keyEncoding":"tuple"}]}
{"key":"a","value":{"$blob":1},"expiresAt":4000000000000}
{"keyspace":"t","key":[1],"value":{"$set":[1]}}
{"varveDump":"end"}`

/** The release counted some doubles among the numbers that do not fit one. */
const countsIn = (report) => report.replace(/\d+ numbers did not fit/, 'Some did not fit')

describe.runIf(hasRelease())('the first release and this one load alike', () => {
  test.each([
    ['lines', LINES, ID],
    ['JSON in a file named as a table', LINES, ID, 'in.csv'],
    ['gzipped UTF-16', gzipSync(Buffer.from(`\ufeff${LINES}`, 'utf16le')), ID],
    ['a code page', Buffer.from('{"id":"é"}', 'latin1'), [...ID, '--encoding', 'latin1']],
    ['an empty array', '[]', ID],
    ['joined arrays and stray commas', ',[{"id":1},,{"id":2},]\x1e[{"id":3}]{"id":4}\x1a', ID],
    ['comments and a fence', '```json\n# a,b\n{"x":NaN, // "}\n"y":[1,], # {\n"id":1,}\n```', ID],
    ['one record whose key follows a list of records', '{"items":[{"id":1},{"id":2}],"id":"page"}', ID],
    ['one record made of objects', '{"a":{"id":1},"b":{"id":2}}', ['--key', 'b.id']],
    ['a key field with a dot in its name', '{"list":[{"a.b":1}],"a.b":2}', ['--key', 'a.b']],
    ['a dotted field below another', '{"a":{"list":[{"n":1}],"b.c":2}}', ['--key', 'a.b.c']],
    ['an escaped key field', '{"list":[{"id":1}],"\\u0069d":2}', ID],
    ['a deep key field', '{"a":{"a":{"a":{"a":{"a":{"a":{"id":1}}}}}}}', ['--key', 'a.a.a.a.a.a.id']],
    [
      'a key field after many others',
      `{${Array.from({ length: 99 }, (_, i) => `"f${i}":{"id":${i}},`).join('')}"id":1}`,
      ID,
    ],
    ['an array as a tuple key', '{"list":[{"id":1}],"id":[1,"a"]}', [...ID, '--key-encoding', 'tuple']],
    ['empty and repeated keys', '{"id":""}{"id":1,"n":1}{"id":"1","__proto__":2}', ID],
    ['numbers as text', NUMBERS, [...ID, '--big-numbers', 'string']],
    ['numbers rounded', NUMBERS, [...ID, '--big-numbers', 'round']],
    ['a dump', DUMP, []],
    ['one line of a scan', '{"value":[{"a":1},{"a":2}],"key":"k"}', []],
    ['an array of such lines', '[{"key":"a","value":{"a":1}},{"key":"b","value":{"$bigint":"1"}}]', []],
  ])(
    '%s',
    async (_, input, flags, name = 'in') => {
      const { ok, pipe, path } = workplace()
      writeFileSync(path(name), input)
      const command = [join(releaseBuild(), 'node/cli.js'), 'load', path('old'), path(name), ...flags]
      const old = await outcomeOf(spawn(process.execPath, command))
      expect(old).toMatchObject({ code: 0, stderr: '' })
      expect(countsIn(await ok('load', 'file', name, ...flags))).toBe(countsIn(old.stdout))
      expect(countsIn((await pipe(input, 'load', 'pipe', ...flags)).stdout)).toBe(countsIn(old.stdout))
      const [expected, ...dumps] = await Promise.all(['old', 'file', 'pipe'].map((db) => ok('dump', db)))
      expect(dumps).toEqual([expected, expected])
    },
    300_000,
  )
})
