import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { dirname, join, posix, relative, sep } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT, sourcesUnder } from '../../scripts/cache.js'

/**
 * From the top down. A file belongs to the longest entry that its path starts with, and imports only from there down.
 */
const LAYERS = [
  'addons/',
  'query/',
  'index.ts',
  'api/',
  'platform/',
  'tabs/',
  'tools/',
  'engine/',
  'engine/write/',
  'engine/background/',
  'engine/read/',
  'engine/state/',
  'engine/contract/',
  'lsm/compaction/',
  'lsm/value-log/',
  'lsm/manifest/',
  'lsm/table/',
  'lsm/wal/',
  'lsm/file-refs.ts',
  'merge-operator/',
  'encoding/',
  'kernel/',
  'storage/',
  'base/',
  'virtual.d.ts',
]

const MAX_FOLDER_ENTRIES = 18
const CHECKED_FOLDERS = ['docs', 'src', 'assembly', 'test', 'bench', 'scripts', 'examples', 'web-demo']

const nameOf = (path) => relative(join(ROOT, 'src'), path).replaceAll(sep, '/')
const depthOf = (name) => LAYERS.findLastIndex((layer) => name.startsWith(layer))

const importsOf = (path) =>
  Array.from(readFileSync(path, 'utf8').matchAll(/(?:^import |^(?:import|export|\}).* from |\bimport\()'(.+?)'/gm)).map(
    ([, specifier]) => {
      const local = specifier.startsWith('.') ? nameOf(join(dirname(path), specifier)) : undefined
      const to = specifier === '#platform' ? 'platform/platform.ts' : local?.replace(/(\.ts)?$/, '.ts')
      return { from: nameOf(path), specifier, to }
    },
  )
const sources = sourcesUnder('src')
const imports = sources.flatMap(importsOf)
const offending = (isWrong) => imports.filter(isWrong).map(({ from, specifier }) => `${from} imports ${specifier}`)

test('every source file belongs to a layer', () => {
  expect(sources.map(nameOf).filter((name) => depthOf(name) < 0)).toEqual([])
  expect(imports.length).toBeGreaterThan(sources.length)
})

test('imports point down, never up', () => {
  expect(offending(({ from, to }) => to && depthOf(to) < depthOf(from))).toEqual([])
})

test('no file imports itself through others, not even for a type', () => {
  const edges = [...imports, ...sourcesUnder('assembly').flatMap(importsOf)].filter(({ to }) => to)
  const circles = []
  const finished = new Set()
  const visit = (name, path) => {
    if (path.includes(name)) return circles.push([...path.slice(path.indexOf(name)), name].join(' -> '))
    if (finished.has(name)) return
    for (const { from, to } of edges) if (from === name) visit(to, [...path, name])
    finished.add(name)
  }
  for (const { from } of edges) visit(from, [])
  expect(circles).toEqual([])
})

test('only code meant for Node alone imports its modules', () => {
  const nodeOnly = /^(addons\/cli\/|storage\/file\/|platform\/(.*-)?node(-.*)?\.ts$)/
  const needsNode = ({ specifier, to }) => specifier.startsWith('node:') || nodeOnly.test(to ?? '')
  expect(offending((edge) => needsNode(edge) && !nodeOnly.test(edge.from))).toEqual([])
})

test(`no folder has more than ${MAX_FOLDER_ENTRIES} entries`, () => {
  const listed = execFileSync('git', ['ls-files', '-z', '-co', '--exclude-standard', ...CHECKED_FOLDERS], { cwd: ROOT })
  const entries = new Map()
  for (const file of listed.toString().split('\0')) {
    for (let path = file; path.includes('/'); path = posix.dirname(path)) {
      const folder = posix.dirname(path)
      entries.set(folder, (entries.get(folder) ?? new Set()).add(path))
    }
  }
  expect([...entries.keys()]).toEqual(expect.arrayContaining(CHECKED_FOLDERS))
  expect([...entries].filter(([, names]) => names.size > MAX_FOLDER_ENTRIES).map(([folder]) => folder)).toEqual([])
})
