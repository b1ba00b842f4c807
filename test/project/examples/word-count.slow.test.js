import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'
import { findFiles } from '../../../examples/word-count/text-files.js'
import { ROOT } from '../../../scripts/cache.js'
import { chromiumPath, launchChromium, loadModule, openPage, serveFolder } from '../../support/browser.js'
import { makeProject, runNode, writeTree } from '../../support/project.js'
import { removeDirectory, tempDirectory } from '../../support/temp.js'

const project = await makeProject()
afterAll(() => removeDirectory(project))
cpSync(join(ROOT, 'examples'), join(project, 'examples'), { recursive: true })
const { countWords, openCounts, wordsOf } = await import(join(project, 'examples/word-count/counts.js'))

const start = (...places) => runNode([join(project, 'examples/word-count.js'), ...places], project)
const answersIn = (stdout) =>
  stdout
    .slice(stdout.search(/^.* different words in all$/m))
    .trim()
    .split(/\s*\n\s*/)

describe('on the docs and declarations of the installed packages', () => {
  const texts = findFiles([]).map((path) => readFileSync(path, 'utf8'))
  const sample = texts.filter((_, i) => i % 4 === 0)

  function countInMap(someTexts) {
    const counts = new Map()
    for (const text of someTexts) for (const word of wordsOf(text)) counts.set(word, (counts.get(word) ?? 0) + 1)
    return counts
  }
  const expected = countInMap(sample)
  const expectCounts = (entries) => {
    expect(entries.filter(([word, times]) => expected.get(word) !== times)).toEqual([])
    expect(entries.length).toBe(expected.size)
  }

  test('there are at least ten megabytes', () => {
    expect(texts.reduce((sum, text) => sum + text.length, 0)).toBeGreaterThan(10e6)
  })

  test('the command prints what a Map counts, the levels and the jobs', async () => {
    const { stdout, stderr } = await start(writeTree(tempDirectory(), { ...sample }))
    const words = [...expected.values()].reduce((sum, times) => sum + times).toLocaleString('en')
    expect(stdout).toContain(`Counted ${words} words in ${sample.length.toLocaleString('en')} files`)
    expect(stdout).toContain(`\n${expected.size.toLocaleString('en')} different words in all\n`)
    expect(stdout).toContain(` ${expected.get('the').toLocaleString('en')}  the\n`)
    const underPrefix = [...expected.keys()].filter((word) => word.startsWith('comp')).length
    expect(stdout).toContain(`\n${underPrefix} different words with the prefix "comp"`)
    expect(stdout).toMatch(/flush: \d+.*level \d: /s)
    expect(stderr).toMatch(/^File \d+ of \d+/)
  })

  test("every count equals a Map's on the file system, after a reopen", async () => {
    const location = tempDirectory()
    let db = await openCounts(location)
    for (const text of sample) await countWords(db, text)
    await db.close()
    db = await openCounts(location)
    expectCounts(await db.entries().toArray())
    await db.close()
  })

  test.runIf(chromiumPath)("every count equals a Map's on IndexedDB, after a reload", async () => {
    const folder = writeTree(tempDirectory(), { 'texts.json': JSON.stringify(sample) })
    const entryPoints = [join(project, 'examples/word-count/counts.js')]
    buildSync({ entryPoints, bundle: true, format: 'esm', outdir: folder })
    const [site, context] = await Promise.all([serveFolder(folder), launchChromium()])
    onTestFinished(() => Promise.all([site.close(), context.close()]))
    const page = await openPage(context, site, 'counts')
    await page.evaluate(async () => {
      const db = await counts.openCounts('words')
      for (const text of await (await fetch('texts.json')).json()) await counts.countWords(db, text)
    })
    await page.reload()
    await loadModule(page, 'counts')
    const json = await page.evaluate(async () => {
      const db = await counts.openCounts('words')
      return JSON.stringify(await db.entries().toArray())
    })
    expectCounts(JSON.parse(json))
  })
})

describe("on people's files", () => {
  const TEXT = "Café, café! Don't\r\nstop: 42 数据"

  test('a word is the same in any case, normal form, apostrophe and marked encoding', async () => {
    const utf16 = () => Buffer.from(`\ufeff${TEXT}`, 'utf16le')
    const folder = writeTree(tempDirectory(), {
      'colours.log': `\x1b[31m${TEXT}\x1b[0m`,
      'notes/NO EXTENSION': `\ufeff${TEXT.toUpperCase()}`,
      'mac.txt': TEXT.normalize('NFD').replace("'", '’'),
      'windows.txt': utf16(),
      'big-endian.txt': utf16().swap16(),
      'empty.txt': '',
      'blob.txt': 'A'.repeat(100_000),
      '.git/config': 'hidden',
    })
    const answers = answersIn((await start(folder)).stdout)
    expect(answers.slice(0, 6)).toEqual([
      '5 different words in all',
      '10  café',
      "5  don't",
      '5  stop',
      '5  据',
      '5  数',
    ])
  })

  test('what cannot be read as text is named and skipped', async () => {
    const unread = { 'latin.txt': Buffer.from(TEXT, 'latin1'), 'unmarked.txt': Buffer.from('words', 'utf16le') }
    const { stdout, stderr } = await start(writeTree(tempDirectory(), { ...unread, 'good.txt': 'one' }))
    expect(stdout).toContain('Counted 1 word in 1 file.')
    expect(stderr).toContain('latin.txt: it is neither UTF-8 nor')
    expect(stderr).toContain('unmarked.txt: it has NUL bytes')
  })

  test.each([
    ['a missing folder', () => 'nowhere', 'There is no folder or file at'],
    ['an empty folder', () => tempDirectory(), 'There are no files in'],
    ['a folder without text', () => writeTree(tempDirectory(), { picture: '\0' }), 'None of the files'],
  ])('%s is an error', async (_, place, message) => {
    await expect(start(place())).rejects.toMatchObject({ code: 1, stderr: expect.stringContaining(message) })
  })
})
