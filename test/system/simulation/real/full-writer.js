// Fills a real disk, gets out again, and prints what it saw. Arguments: the directory, and the way out.
import { appendFileSync } from 'node:fs'
import { join } from 'node:path'
import { open } from '../../../../src/index.ts'
import { Random } from '../../../support/random.js'

const [directory, way] = process.argv.slice(2)
const keyAt = (i) => `k${String(i).padStart(6, '0')}`
const valueAt = (i) => new Random(i).text(1000)
const codes = new Set()
let db = await open(join(directory, 'db'))
db.on('error', ({ code }) => codes.add(code))

async function fill(from, limit) {
  for (let i = 0; i < limit; i++) {
    const error = await db.put(keyAt(from + i), valueAt(from + i)).catch((error) => error)
    if (!error) continue
    codes.add(error.code)
    return i
  }
  return limit
}

async function countIntact() {
  let count = 0
  for await (const [key, value] of db.entries()) if (value === valueAt(Number(key.slice(1)))) count++
  return count
}

const written = await fill(0, 100_000)
const readWhenFull = await countIntact()
if (way === 'delete') {
  for (let i = 0; i < written; i += 2) await db.delete(keyAt(i))
} else {
  try {
    for (;;) appendFileSync(join(directory, 'neighbour'), new Uint8Array(4096))
  } catch (error) {
    if (error.code !== 'ENOSPC' && error.code !== 'EFBIG') throw error
  }
  await db.clear()
}
const writtenAfter = await fill(200_000, Math.floor(written / 4))
await db.close()
db = await open(join(directory, 'db'))
console.log(JSON.stringify({ codes: [...codes], written, readWhenFull, writtenAfter, kept: await countIntact() }))
await db.close()
