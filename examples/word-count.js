// Usage: npm start [folder]
// Counts the words of a folder's text files, then reopens the database and asks it questions.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { countWords, openCounts } from './word-count/counts.js'
import { findFiles, readText } from './word-count/text-files.js'

const PREFIX = 'comp'

const number = (value) => value.toLocaleString('en')
const some = (count, noun) => `${number(count)} ${noun}${count === 1 ? '' : 's'}`
const megabytes = (bytes) => `${(bytes / 1e6).toFixed(1)} MB`

async function count(location, files) {
  const db = await openCounts(location)
  const startMs = performance.now()
  const total = { files: 0, bytes: 0, words: 0 }
  for (const [i, path] of files.entries()) {
    const { text, bytes, problem } = readText(path)
    if (problem) console.error(`Skipped ${path}: ${problem}.`)
    else {
      total.words += await countWords(db, text)
      total.bytes += bytes
      total.files++
    }
    const tenth = Math.ceil(files.length / 10)
    if (i % tenth === tenth - 1) console.error(`File ${i + 1} of ${files.length}, ${some(total.words, 'word')}`)
  }
  await db.flush()
  await db.settle()
  const seconds = ((performance.now() - startMs) / 1000).toFixed(1)
  const { jobs, written } = await db.stats()
  await db.close()
  if (total.files === 0) throw new Error('None of the files could be read as text.')

  console.log(`Counted ${some(total.words, 'word')} in ${some(total.files, 'file')}.`)
  console.error(`That was ${megabytes(total.bytes)} of text, in ${seconds} s.`)
  console.log(`\nEach word was one merge, ${megabytes(written.user)} in all. These jobs merged them:`)
  for (const [kind, times] of Object.entries(jobs)) if (times > 0) console.log(`  ${kind}: ${times}`)
}

async function report(location) {
  const db = await openCounts(location)
  const { levels, storedBytes } = await db.stats()
  console.log(`\nReopened, the database takes ${megabytes(storedBytes)}:`)
  for (const [level, { tables, bytes }] of levels.entries()) {
    if (tables.length > 0) console.log(`  level ${level}: ${some(tables.length, 'table')}, ${megabytes(bytes)}`)
  }
  printCommonest('in all', await db.entries().toArray())
  printCommonest(`with the prefix "${PREFIX}"`, await db.entries({ prefix: PREFIX }).toArray())
  await db.close()
}

function printCommonest(scope, counts) {
  console.log(`\n${some(counts.length, 'different word')} ${scope}`)
  for (const [word, times] of counts.sort((a, b) => b[1] - a[1]).slice(0, 8)) {
    console.log(`${number(times).padStart(10)}  ${word}`)
  }
}

const location = mkdtempSync(join(tmpdir(), 'word-count-'))
try {
  await count(location, findFiles(process.argv.slice(2)))
  await report(location)
} catch (error) {
  console.error(error.message)
  process.exitCode = 1
} finally {
  rmSync(location, { recursive: true })
}
