// The part that uses Varve. It runs unchanged in Node, on a directory, and in a browser, on IndexedDB.
import { counter, open } from 'varve'

const BATCH_WORDS = 10_000
/** A longer run of letters is encoded data. */
const MAX_WORD_LENGTH = 100
/** Letters, with any apostrophes between them. Chinese has no spaces, so each of its characters counts as a word. */
const WORD = /\p{Ideo}|[\p{L}--\p{Ideo}](?:'?[[\p{L}\p{M}]--\p{Ideo}])*/gv

export function* wordsOf(text) {
  for (const [word] of text.normalize().toLowerCase().replaceAll('’', "'").matchAll(WORD)) {
    if (word.length <= MAX_WORD_LENGTH) yield word
  }
}

/** The memtable is small, so that even a few megabytes of text show compaction at work. */
export function openCounts(location) {
  return open(location, { mergeOperator: counter, memtableBytes: 4 * 2 ** 20 })
}

/** A merge adds one without reading the old count. Returns how many words there were. */
export async function countWords(db, text) {
  const merges = []
  let words = 0
  for (const word of wordsOf(text)) {
    merges.push({ type: 'merge', key: word, value: 1 })
    if (++words % BATCH_WORDS === 0) await db.batch(merges.splice(0))
  }
  await db.batch(merges)
  return words
}
