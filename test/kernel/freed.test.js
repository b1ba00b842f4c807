import { expect, test } from 'vitest'
import { ALL_KEYS } from '../../src/base/bytes.ts'
import { DONE } from '../../src/kernel/constants.ts'
import { DbIterator, LATEST } from '../../src/kernel/db-iterator.ts'
import { startKernel } from '../../src/kernel/load.ts'
import { KernelReadState } from '../../src/kernel/read-state.ts'

function started(state) {
  const iterator = new DbIterator(state, 0, LATEST, 0)
  iterator.seek(ALL_KEYS.start, ALL_KEYS.end)
  return iterator
}

test('a freed iterator or read state never reaches the kernel, and may be freed again', async () => {
  const kernel = await startKernel()
  const state = new KernelReadState(kernel, {})
  const [freed, orphaned] = [started(state), started(state)]
  freed.free()
  freed.free()
  expect(() => freed.run()).toThrow('freed')
  expect(() => freed.drain(true)).toThrow('freed')
  state.free()
  state.free()
  expect(() => orphaned.run()).toThrow('freed')
  expect(() => state.lookup(Uint8Array.of(0), LATEST, 0)).toThrow('freed')
  expect(() => started(state)).toThrow('freed')
  expect(started(new KernelReadState(kernel, {})).run()).toBe(DONE)
})
