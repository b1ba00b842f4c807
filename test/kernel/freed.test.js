import { expect, test } from 'vitest'
import { ALL_KEYS } from '../../src/base/bytes.ts'
import { DbIterator, LATEST } from '../../src/kernel/db-iterator.ts'
import { startKernel } from '../../src/kernel/load.ts'
import { KernelReadState } from '../../src/kernel/read-state.ts'
import { DONE } from '../../src/kernel/status.ts'

function started(view) {
  const merge = new DbIterator(view, 0, LATEST, 0)
  merge.seek(ALL_KEYS.start, ALL_KEYS.end)
  return merge
}

test('a freed merge or view never reaches the kernel, and may be freed again', async () => {
  const kernel = await startKernel()
  const view = new KernelReadState(kernel, {})
  const [freed, orphaned] = [started(view), started(view)]
  freed.free()
  freed.free()
  expect(() => freed.run()).toThrow('freed')
  expect(() => freed.drain(true)).toThrow('freed')
  view.free()
  view.free()
  expect(() => orphaned.run()).toThrow('freed')
  expect(() => view.lookup(Uint8Array.of(0), LATEST, 0)).toThrow('freed')
  expect(() => started(view)).toThrow('freed')
  expect(started(new KernelReadState(kernel, {})).run()).toBe(DONE)
})
