// Leaves a database open with timers pending and, if asked, a worker started. The process must end by itself.
import { open } from '../../src/index.ts'

const [directory, work] = process.argv.slice(2)
const db = await open(directory, { valueEncoding: 'utf8', workers: 2 })
db.on('job', ({ phase, workerSubtasks }) => phase === 'done' && console.log(`${workerSubtasks} in a worker`))
if (work !== 'nothing') {
  const value = 'v'.repeat(1000)
  await db.batch(Array.from({ length: 2000 }, (_, i) => ({ type: 'put', key: `${i}`, value, ttl: 3_600_000 })))
  await db.flush()
  await db.put('last', 'write', { durability: 'buffered' })
  db.snapshot()
  await db.keys().nextBatch(1)
}
// Whatever is listed once the buffered write is logged would keep the process alive.
setTimeout(() => {
  setImmediate(() => console.log(process.getActiveResourcesInfo().filter((kind) => /Timeout|Port/.test(kind))))
}, 200)
