// What an app leaves behind before the page that hosts/first-screen.js times is loaded.
import { writeAll } from '../scenarios/measure.js'
import { issuesOf } from './issues.js'

/** With default options, these nearly fill Varve's memtable. */
const LOGGED_ROWS = 8000
const BATCH_ROWS = 100

export async function loadAndClose({ contender, count }) {
  const store = await contender.openIssues({})
  await writeAll(store, issuesOf(count).batches())
  await store.settle?.()
  await store.close()
}

/** The page is left at once, with the store open. */
export async function editAndLeave({ contender, count }) {
  const { issue } = issuesOf(count)
  const store = await contender.openIssues({})
  for (let first = 0; first < LOGGED_ROWS; first += BATCH_ROWS) {
    const edited = Array.from({ length: BATCH_ROWS }, (_, i) => ({ ...issue((first + i) % count), title: 'Edited' }))
    await store.editMany(edited)
  }
}
