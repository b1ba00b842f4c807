import { counter, open } from 'varve'

const hits = await open('hits', { mergeOperator: counter })

// A merge stores only "+1". It reads nothing, so no count is
// lost, however many calls or tabs add at once.
const calls = []
for (let i = 0; i < 10_000; i++) {
  calls.push(hits.merge(i % 4 ? '/home' : '/about', 1))
}
await Promise.all(calls)

for await (const [page, count] of hits.entries()) {
  console.log(page, count)
}
