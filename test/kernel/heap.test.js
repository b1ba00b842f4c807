import { expect, test } from 'vitest'
import { startKernel } from '../../src/kernel/load.ts'
import { throwsWith } from '../support/api.js'
import { randomFrom } from '../support/random.js'
import { heapChunks } from './support.js'

test('allocations are aligned and never overlap, and freeing them all leaves one chunk', async () => {
  const kernel = await startKernel()
  const below = randomFrom(1)
  const held = []
  let heldBytes = 0
  let peakBytes = 0
  const release = (index) => {
    const [{ address, bytes, mark }] = held.splice(index, 1)
    expect(Buffer.alloc(bytes, mark).equals(kernel.bytes.subarray(address, address + bytes))).toBe(true)
    kernel.calls.release(address)
    heldBytes -= bytes
  }
  for (let step = 0; step < 20_000; step++) {
    if (below(600) < held.length) {
      release(below(held.length))
      continue
    }
    const bytes = below(2 ** below(18))
    const address = kernel.allocate(bytes)
    expect(address % 8).toBe(0)
    kernel.bytes.fill(step, address, address + bytes)
    held.push({ address, bytes, mark: step & 255 })
    heldBytes += bytes
    peakBytes = Math.max(peakBytes, heldBytes)
  }
  expect(kernel.memoryBytes).toBeLessThan(1.5 * peakBytes)
  while (held.length > 0) release(0)
  expect(heapChunks(kernel)).toEqual([{ bytes: expect.any(Number), isFree: true }])
})

test('a large region that is freed is used again for one of the same size', async () => {
  const kernel = await startKernel()
  const first = kernel.allocate(5_000_001)
  kernel.allocate(100)
  const { memoryBytes } = kernel
  kernel.calls.release(first)
  expect([kernel.allocate(5_000_001), kernel.memoryBytes]).toEqual([first, memoryBytes])
})

test('a request that cannot be met is a coded error, and later ones are met', async () => {
  const kernel = await startKernel()
  for (const bytes of [2 ** 30 + 1, 2 ** 32 + 8]) throwsWith(() => kernel.allocate(bytes), 'TOO_LARGE')
  expect(kernel.allocate(8)).toBeGreaterThan(0)
})
