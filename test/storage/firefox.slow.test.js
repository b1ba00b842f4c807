import { beforeAll, describe, expect, test } from 'vitest'
import { firefoxPath, runInFirefox } from '../support/other-browsers.js'
import { suites } from './browser-suites.js'

describe.runIf(firefoxPath)('in Firefox', () => {
  let outcomes
  beforeAll(async () => {
    outcomes = await runInFirefox(new URL('./browser-suites.js', import.meta.url), 'runAll')
  })

  describe.each(Object.keys(suites))('%s', (suite) => {
    for (const check of Object.keys(suites[suite].checks)) {
      test(check, () => expect(outcomes[`${suite}: ${check}`]).toBe('passed'))
    }
  })
})
