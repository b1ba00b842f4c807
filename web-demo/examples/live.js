import { open } from 'varve'
import { collection, live } from 'varve/query'

const options = collection({ indexes: { done: 'done' } })
const db = await open('todos', options)

live(db, (read) =>
  read.index('done').keys({ equals: false }).toArray(),
).subscribe((keys) => console.log('To do:', keys))

// Opening it again is what a second tab does.
const otherTab = await open('todos', options)
const pause = () => new Promise((go) => setTimeout(go, 600))

await pause()
await otherTab.put('milk', { done: false })
await pause()
await otherTab.put('tea', { done: false })
await pause()
await otherTab.put('milk', { done: true })
