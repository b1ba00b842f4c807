import { counter, open } from 'varve'

const hits = await open('hits', {
  mergeOperator: counter,
})

// A merge stores only "+1", without a read.
// So no count is lost, whoever adds at once.
const calls = []
for (let i = 0; i < 10_000; i++) {
  const page = i % 4 ? '/home' : '/about'
  calls.push(hits.merge(page, 1))
}
await Promise.all(calls)

console.log(await hits.entries().toArray())
