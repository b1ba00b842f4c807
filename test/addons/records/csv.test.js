import fc from 'fast-check'
import { expect, test } from 'vitest'
import { SEEDED } from '../../support/random.js'
import { read, valuesIn } from './support.js'

const ROWS = [
  { id: '007', name: 'Zoë, "Z"', note: 'one\ntwo' },
  { id: '1e3', name: '', note: 'true' },
  { id: '3', name: ' 1,5 ', note: '=1+1' },
]

function tableOf(rows, separator = ',', lineEnd = '\n') {
  const quoted = (cell) => (/["\r\n]/.test(cell) || cell.includes(separator) ? `"${cell.replaceAll('"', '""')}"` : cell)
  const lines = [Object.keys(rows[0]), ...rows.map(Object.values)]
  return lines.map((cells) => cells.map(quoted).join(separator) + lineEnd).join('')
}

const CLEAN = tableOf(ROWS)

test.each([
  ['a clean table', CLEAN],
  ['semicolons', tableOf(ROWS, ';')],
  ['tabs', tableOf(ROWS, '\t')],
  ['bars', tableOf(ROWS, '|')],
  ["Excel's line for the separator", `sep=:\n${tableOf(ROWS, ':')}`],
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['UTF-16', Buffer.from(`\ufeff${tableOf(ROWS, '\t', '\r\n')}`, 'utf16le')],
  ['Windows line ends', tableOf(ROWS, ',', '\r\n')],
  ["the doubled \\r of Python's csv module on Windows", tableOf(ROWS, ',', '\r\r\n')],
  ['space after the last quote', tableOf(ROWS, ',', '\r\n').replace('two"', 'two" ')],
  ['no last line end', CLEAN.trimEnd()],
  ['empty rows', `\n${tableOf(ROWS, ',', '\n,,\n\n')}`],
  ['empty columns at the end', tableOf(ROWS, ',', ',,\n')],
  ['Windows line ends in cells too', CLEAN.replaceAll('\n', '\r\n'), /Line 2: a line break in a cell/],
  ["the old Mac's line ends", CLEAN.replaceAll('\n', '\r'), /Line 2: a line break in a cell/],
  ['a space after each comma', tableOf(ROWS, ', '), /the space after each separator/],
  ['a title', `People\n${CLEAN}`, /Line 1: text above the header on line 2/],
  ['a padded title', `People,,\nAs of,May,\n,,\n${CLEAN}`, /Line 1 and 1 more: text above the header on line 4/],
  ['two joined files', `${tableOf(ROWS.slice(0, 1))}\ufeff${tableOf(ROWS.slice(1))}`, /Line 4: the header is repeated/],
])('%s', async (_, input, note) => {
  for (const options of [{}, { keyField: 'id', chunkBytes: 1 }]) {
    const { values, notes } = await read(input, options)
    expect({ values, notes }).toEqual({ values: ROWS, notes: note ? [expect.stringMatching(note)] : [] })
  }
})

test('any cells come back as they were written, wherever the chunks end', async () => {
  const cell = fc.string({ unit: fc.constantFrom(...'a é😀,;\t"\n#\\'), maxLength: 6 })
  const rows = fc.array(fc.tuple(cell, cell), { minLength: 1 })
  const dialect = [fc.constantFrom(',', ';', '\t'), fc.constantFrom('\n', '\r\n'), fc.integer({ min: 1, max: 40 })]
  const property = fc.asyncProperty(rows, ...dialect, async (cells, separator, lineEnd, chunkBytes) => {
    const records = cells.map(([a, b], i) => ({ id: `${i}`, a, b }))
    expect(await valuesIn(tableOf(records, separator, lineEnd), { chunkBytes })).toEqual(records)
  })
  await fc.assert(property, { ...SEEDED, numRuns: 300 })
})

test.each([
  ['a,a,\n1,2,3\n', { a: '1', 'a (2)': '2', 'column 3': '3' }, /repeated column.*without a column name/],
  ['a,b,c\n1,2\n', { a: '1', b: '2', c: '' }, /Line 2: the row is shorter/],
  ['a,b\nTotal,2\0\n', { a: 'Total', b: '2\0' }, /Line 2: the row looks like a total/],
  ['Who,,Size,\na,b,c,d\n1,2,3,4\n', { a: '1', b: '2', c: '3', d: '4' }, /Line 1: text above the header/],
  [',,a\n0,x,y\n', { 'column 1': '0', 'column 2': 'x', a: 'y' }, /without a column name/],
  ['1,2\n3,4\n', { 1: '3', 2: '4' }, /read as the header, though it has numbers/],
  ['Dear Ada\nHello\n', { 'Dear Ada': 'Hello' }, /a table with one column/],
])('what is changed in %j is said', async (input, value, note) => {
  const { values, notes } = await read(input)
  expect([values, notes.join()]).toEqual([[value], expect.stringMatching(note)])
})

test('a quoted cell after a separator without its space is not cut where it holds one with a space', async () => {
  expect(await valuesIn('id, name, city\n1, Zoë,"Ulm, DE"\n2, Bo, Rome\n')).toEqual([
    { id: '1', name: 'Zoë', city: 'Ulm, DE' },
    { id: '2', name: 'Bo', city: 'Rome' },
  ])
})

test('the space after a separator may be missing in some rows', async () => {
  expect(await valuesIn('id, n\n1,2\n3, 4\n')).toEqual([
    { id: '1', n: '2' },
    { id: '3', n: '4' },
  ])
})

test('a column named __proto__ is a field like any other', async () => {
  expect(Object.entries((await valuesIn('__proto__,b\n1,2\n'))[0])).toEqual([
    ['__proto__', '1'],
    ['b', '2'],
  ])
})

test.each([
  ['a cell too many', `${CLEAN}4,Smith, Ann,x\n`, 6, /4 cells, and the header on line 1 has 3/],
  ['a cut row', `${CLEAN}4,Sm`, 6, /cut short/],
  ['an open quote', `${CLEAN}4,"Sm,x\n5,a,b\n`, 6, /quote/],
  ['a note below', `${CLEAN}Source: us\n`, 6, /"Source: us" is a note/],
  ['a code page', Buffer.from(CLEAN, 'latin1'), 2, /not valid utf-8/],
  ['a spreadsheet', 'PK\x03\x04....', 1, /a spreadsheet/],
  ['a web page', '<!DOCTYPE html>\n<p>a,b', undefined, /HTML/],
  ['JSON below a title', 'Export\n{"id":1}\n', 1, /JSON object should start at "Export"/],
])('%s is refused', async (_, input, line, message) => {
  await expect(read(input)).rejects.toMatchObject({ line, message: expect.stringMatching(message) })
})
