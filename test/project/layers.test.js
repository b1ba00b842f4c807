import { readFileSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT, sourcesUnder } from '../../scripts/cache.js'

/** From the top down. A folder may import from its own row and the rows below. */
const LAYERS = [
  ['entries', 'level', 'keyval', 'interop', 'inspect', 'block-merge', 'cli'],
  ['index.ts'],
  ['platform'],
  ['tabs'],
  ['api'],
  ['tools'],
  ['engine'],
  ['compaction'],
  ['value-log'],
  ['manifest'],
  ['table', 'log'],
  ['merge', 'encoding'],
  ['kernel'],
  ['storage'],
  ['base', 'virtual.d.ts'],
]

/** Files that stand apart from their folder: an entry point, and the interface through which `#platform` is injected. */
const PLACED_WITH = { 'compaction/worker-main.ts': 'entries', 'platform/platform.ts': 'api' }

const nameOf = (path) => relative(join(ROOT, 'src'), path).replaceAll(sep, '/')
const depthOf = (name) => LAYERS.findIndex((row) => row.includes(PLACED_WITH[name] ?? name.split('/')[0]))

const sources = sourcesUnder('src')
const imports = sources.flatMap((path) =>
  Array.from(readFileSync(path, 'utf8').matchAll(/(?:^import |^(?:import|export|\}).* from |\bimport\()'(.+?)'/gm)).map(
    ([, specifier]) => {
      const local = specifier.startsWith('.') ? nameOf(join(dirname(path), specifier)) : undefined
      return { from: nameOf(path), specifier, to: specifier === '#platform' ? 'platform/platform.ts' : local }
    },
  ),
)
const offending = (isWrong) => imports.filter(isWrong).map(({ from, specifier }) => `${from} imports ${specifier}`)

test('every source file belongs to a layer', () => {
  expect(sources.map(nameOf).filter((name) => depthOf(name) < 0)).toEqual([])
  expect(imports.length).toBeGreaterThan(sources.length)
})

test('imports point down, never up', () => {
  expect(offending(({ from, to }) => to && depthOf(to) < depthOf(from))).toEqual([])
})

test('only code meant for Node alone imports its modules', () => {
  const nodeOnly = /^(cli\/|storage\/file\/|platform\/(.*-)?node(-.*)?\.ts$)/
  const needsNode = ({ specifier, to }) => specifier.startsWith('node:') || nodeOnly.test(to ?? '')
  expect(offending((edge) => needsNode(edge) && !nodeOnly.test(edge.from))).toEqual([])
})
