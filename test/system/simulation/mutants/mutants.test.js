import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from '../../../../scripts/cache.js'
import { MUTANTS } from './mutants.js'

test.each(MUTANTS)('the mutant "%s" still fits the source', (_, file, passage) => {
  expect(readFileSync(join(ROOT, file), 'utf8').split(passage).length - 1).toBe(1)
})
