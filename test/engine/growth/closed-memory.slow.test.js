// Among the slow tests for a process of its own: what the collector frees depends on the tests that ran before.
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, test } from 'vitest'
import { memoryStorage, open } from '../../../src/index.ts'
import { Kernel } from '../../../src/kernel/kernel.ts'
import { fill } from '../../support/engine.js'

setFlagsFromString('--expose-gc')
const collectGarbage = runInNewContext('gc')

test('a closed database that is still referred to holds no WebAssembly memory', async () => {
  const { create } = Kernel
  let memory
  Kernel.create = async (module) => {
    const kernel = await create(module)
    memory = new WeakRef(kernel.calls.memory)
    return kernel
  }
  const db = await open(memoryStorage(), { valueEncoding: 'utf8' }).finally(() => Object.assign(Kernel, { create }))
  db.on('job', () => {})
  db.watch({}, () => {})
  await fill(db, 1000)
  await db.keys({ limit: 1 }).toArray()
  await db.transaction((tx) => tx.get('a'))
  await db.close()
  // A WeakRef keeps its target until the end of the task in which it was read.
  await expect.poll(() => [collectGarbage(), memory.deref()][1], { timeout: 10_000 }).toBeUndefined()
  await expect(db.get('a')).rejects.toMatchObject({ code: 'VARVE_CLOSED' })
})
