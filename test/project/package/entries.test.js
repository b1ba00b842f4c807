import { expect, test } from 'vitest'
import { ROOT } from '../../../scripts/cache.js'
import { entryFields } from '../../../scripts/entries.js'
import { readJson } from './install.js'

test('package.json has the entries of the build, as `node scripts/entries.js` writes them', () => {
  const { types, typesVersions, exports } = readJson(ROOT, 'package.json')
  // As text, since the order of conditions matters.
  expect(JSON.stringify({ types, typesVersions, exports }, null, 1)).toBe(JSON.stringify(entryFields(), null, 1))
})
