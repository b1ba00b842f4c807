import { expect, test } from 'vitest'
import { firefoxPath, runInFirefox } from '../../support/other-browsers.js'

const KIT = new URL('./browser-kit.js', import.meta.url)

test.runIf(firefoxPath)('random histories agree with the model in Firefox, on IndexedDB and on OPFS', async () => {
  const jobs = expect.arrayContaining(['flush', 'value-log'])
  expect(await runInFirefox(KIT, 'inFirefox')).toEqual([jobs, jobs, jobs])
})
