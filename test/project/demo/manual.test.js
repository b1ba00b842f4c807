import { expect, test } from 'vitest'
import { buildManual } from '../../../web-demo/markdown/manual.js'
import { writeTree } from '../../support/project.js'
import { tempDirectory } from '../../support/temp.js'

function built(markdown) {
  const files = { 'README.md': '# Home\n\n| **Group** | [Page](docs/deep/page.md) |', 'docs/deep/page.md': markdown }
  return buildManual(writeTree(tempDirectory(), files), '{{body}}').get('manual/deep/page.html')
}

test.each([
  ['../../README.md#home', '<a href="../index.html#home">'],
  ['page.md', '<a href="page.html">'],
  ['https://example.com/a.md', '<a href="https://example.com/a.md">'],
  ['../../src/index.ts', '<a>'],
])('a link to %s becomes %s', (address, tag) => {
  expect(built(`[text](${address})`)).toContain(`${tag}text</a>`)
})

test('code stays as it was written', () => {
  expect(built('```html\n<a href="./">{{body}} $&</a>\n```')).toContain(
    '&#60;a href=&#34;./&#34;&#62;{{body}} $&#38;&#60;/a&#62;',
  )
})
