// The rows of the index benchmark. Ids rise, as in a real tracker, and every indexed field is scattered.
import { scatter, shuffle } from '../inputs/random.js'

const BATCH_ROWS = 1000
const LABELS = ['bug', 'docs', 'idea', 'question', 'android', 'ios', 'linux', 'windows']
const WORDS = ['crash', 'save', 'slow', 'export', 'login', 'search', 'theme', 'sync']
const AUTHOR_COUNT = 100

export const PAGE_ROWS = 50
/** Of the first author. */
export const issueCountByAuthor = (count) => Math.ceil(count / AUTHOR_COUNT)
export const FIRST_AUTHOR = 'user-0'

/** Each `updated` from 0 to count - 1 occurs once, and the even ones are open. */
export function issuesOf(count) {
  const updatedOf = shuffle(count)
  const issue = (id) => {
    const bits = scatter(id)
    const updated = updatedOf(id)
    const words = [0, 3, 6].map((shift) => WORDS[(bits >>> shift) & 7])
    return {
      id,
      title: `The ${words.join(' and the ')} go wrong`,
      slug: `${words.join('-')}-${bits.toString(36)}`,
      status: updated % 2 === 0 ? 'open' : 'closed',
      labels: [LABELS[(bits >>> 9) & 3], LABELS[4 + ((bits >>> 11) & 3)]],
      author: `user-${id % AUTHOR_COUNT}`,
      updated,
    }
  }
  function* batches() {
    for (let first = 0; first < count; first += BATCH_ROWS) {
      yield Array.from({ length: Math.min(BATCH_ROWS, count - first) }, (_, i) => issue(first + i))
    }
  }
  return { issue, batches }
}
