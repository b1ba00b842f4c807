// Writes until it is killed, and prints how many batches are safe. Arguments: the directory and a seed.
import { writeSync } from 'node:fs'
import { open } from '../../../../src/index.ts'
import { Random } from '../../../support/random.js'
import { batchOf, OPTIONS } from './kill-writes.js'

const [directory, seed] = process.argv.slice(2)
const random = new Random(Number(seed))
writeSync(1, '0\n')
const db = await open(directory, { ...OPTIONS, compaction: random.pick(['leveled', 'tiered']) })
db.on('error', (error) => {
  console.error(error)
  process.exit(1)
})
for (let count = (await db.keyspace('sums').get('batches')) ?? 0; ; ) {
  const durability = random.weighted({ relaxed: 20, buffered: 8, strict: 1 })
  await Promise.all(Array.from({ length: 1 + random.below(4) }, () => db.batch(batchOf(count++), { durability })))
  if (durability !== 'buffered') writeSync(1, `${count}\n`)
  if (random.chance(0.005)) void db.compact()
}
