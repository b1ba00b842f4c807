import { open } from 'varve'
import { collection, live } from 'varve/query'

const db = await open('todos', collection({
  indexes: { done: 'done' },
}))
await db.put('milk', { done: false })

// Runs again after a change in any tab.
live(db, (read) =>
  read.index('done').count({ equals: false }),
).subscribe((n) => console.log(n, 'to do'))
