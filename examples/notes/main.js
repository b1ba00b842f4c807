// After `npm run build`: npx vite examples/notes
import { newKey, openNotes } from './notes.js'

const [search, list, editor, status, undo] = ['search', 'list', 'editor', 'status', 'undo'].map((id) =>
  document.getElementById(id),
)
addEventListener('error', (event) => showProblem(event.error))
addEventListener('unhandledrejection', (event) => showProblem(event.reason))

const notes = await openNotes()
let current = (await notes.search(''))[0]?.key ?? newKey()
/** A reading that a later one, or a keystroke, has overtaken is dropped. */
let newestReading = 0
let unsavedEdits = 0
let lastSaveFailed = false

function showProblem(error) {
  status.value = error.message
}

async function render() {
  const reading = ++newestReading
  const [found, text = '', canUndo] = await Promise.all([
    notes.search(search.value),
    notes.read(current),
    notes.canUndo(),
  ])
  if (reading !== newestReading) return
  list.replaceChildren(...found.map(listItem))
  undo.hidden = !canUndo
  if (unsavedEdits === 0 && !lastSaveFailed && editor.value !== text) editor.value = text
}

function listItem({ key, text }) {
  const button = document.createElement('button')
  button.textContent = text.trim().split('\n', 1)[0] || 'Empty note'
  button.ariaCurrent = `${key}` === `${current}`
  button.onclick = () => select(key, text)
  const item = document.createElement('li')
  item.append(button)
  return item
}

function select(key, text = '') {
  current = key
  editor.value = text
  lastSaveFailed = false
  status.value = ''
  editor.focus()
  return render()
}

editor.oninput = async () => {
  newestReading++
  unsavedEdits++
  status.value = 'Saving'
  try {
    await notes.save(current, editor.value)
    lastSaveFailed = false
    if (unsavedEdits === 1) status.value = 'Saved'
  } catch (error) {
    lastSaveFailed = true
    showProblem(error)
  }
  if (--unsavedEdits === 0) await render()
}
search.oninput = render
document.getElementById('new').onclick = () => select(newKey())
document.getElementById('delete').onclick = async () => {
  await notes.discard(current, editor.value)
  await select(newKey())
}
undo.onclick = async () => {
  const key = await notes.undo()
  if (key) await select(key, await notes.read(key))
}

notes.watch(render)
await render()
document.body.inert = false

// Varve keeps the notes. The page's own files go in a cache, which the service worker serves when there is no network.
const files = performance.getEntriesByType('resource').map(({ name }) => name)
await (await caches.open('notes')).addAll([...new Set([location.href, ...files])])
await navigator.serviceWorker.register('service-worker.js')
