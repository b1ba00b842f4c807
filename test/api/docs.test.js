import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import * as varve from '../../src/index.ts'

const AsyncFunction = (async () => {}).constructor
const page = readFileSync(new URL('../../docs/api.md', import.meta.url), 'utf8')
const examples = [...page.matchAll(/```js\n(.*?)```/gs)].map(([, code], i) => [i + 1, code])

test.each(examples)('example %i of the API page gives what it says', async (_, code) => {
  const body = code
    .replace(/^import (.*) from 'varve'$/m, 'const $1 = varve')
    .replace(/^(.*) \/\/ => (.*)$/gm, 'expect($1).toEqual($2)')
  expect.hasAssertions()
  await new AsyncFunction('varve', 'expect', body)(varve, expect)
})
