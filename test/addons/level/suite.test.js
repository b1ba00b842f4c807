import { join } from 'node:path'
import { test } from 'vitest'
import { tempDirectory } from '../../support/temp.js'
import { runSuite } from './abstract-suite.js'
import { expectPass } from './support.js'

test("abstract-level's suite passes in Node", async () => {
  expectPass(await runSuite(join(tempDirectory(), 'level-')), true)
})
