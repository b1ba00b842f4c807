import { open } from 'varve'
import { collection, live } from 'varve/query'

const options = collection({ indexes: { done: 'done' } })
const db = await open('todos', options)
const pause = () => new Promise((go) => setTimeout(go, 500))

live(db, (read) =>
  read.index('done').keys({ equals: false }).toArray(),
).subscribe((keys) => console.log('To do:', keys))

// A second opener is to Varve what a second tab is.
const other = await open('todos', options)
for (const [key, done] of [['milk', false], ['tea', false], ['milk', true]]) {
  await pause()
  await other.put(key, { done })
}
await pause()
