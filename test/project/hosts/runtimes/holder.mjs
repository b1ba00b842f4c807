// Answers each line of input, `[method, ...arguments]`, with one line. `open` makes the database for the others.
import { createInterface } from 'node:readline'
import { open } from 'varve'

let db
for await (const line of createInterface({ input: process.stdin })) {
  const [name, ...args] = JSON.parse(line)
  try {
    if (name === 'open') db = await open(...args)
    console.log(JSON.stringify({ value: name === 'open' ? undefined : await db[name](...args) }))
  } catch ({ code, message }) {
    console.log(JSON.stringify({ error: { code, message } }))
  }
}
