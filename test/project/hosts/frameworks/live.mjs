// Drives the manual's examples, which the test writes beside this file.
import { deepStrictEqual as same } from 'node:assert'
import { setTimeout as pause } from 'node:timers/promises'
import { memoryStorage, open } from 'varve'
import { effectScope, ref } from 'vue'
import { liveStore } from './svelte-live.mjs'
import { useLive } from './vue-live.mjs'

const db = await open(memoryStorage())
await Promise.all([db.put('a', 1), db.put('b', 2)])
const name = ref('a')
let runCount = 0
const get = (read, key) => {
  runCount++
  return read.get(key)
}

const scope = effectScope()
const inVue = scope.run(() => useLive(db, (read) => get(read, name.value), [name]))
let inSvelte
const unsubscribe = liveStore(db, (read) => get(read, 'a')).subscribe((value) => (inSvelte = value))
async function until(expected) {
  while (`${[inVue.value, inSvelte]}` !== expected) await pause(2)
}
await until('1,1')
await db.put('a', 3)
await until('3,3')
name.value = 'b'
await until('2,3')

scope.stop()
unsubscribe()
runCount = 0
await db.clear()
await pause(50)
same(runCount, 0)
await db.close()
console.log('all worked')
