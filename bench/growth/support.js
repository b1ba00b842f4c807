import { elapsedMs, times } from '../scenarios/measure.js'

export const VALUE = 'v'.repeat(100)
export const keyOf = (number) => `key${String(number).padStart(9, '0')}`

/** The mean milliseconds of `count` calls of `call(i)`. */
export async function perCall(count, call) {
  const ms = await elapsedMs(async () => {
    for (let i = 0; i < count; i++) await call(i)
  })
  return ms / count
}

/** Writes `count` operations in batches of 1,000. Each is a put of its number's key, but for `fields`. */
export async function writeMany(db, count, fields) {
  for (let at = 0; at < count; at += 1000) {
    const make = (_, i) => ({ type: 'put', key: keyOf(at + i), value: VALUE, ...fields })
    await db.batch(times(Math.min(1000, count - at), make))
  }
}
