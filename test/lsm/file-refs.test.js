import { expect, test, vi } from 'vitest'
import { FileRefs } from '../../src/lsm/file-refs.ts'

test('a deletion that failed is tried again at the close, and never after it', async () => {
  const remove = vi.fn(() => Promise.reject(new Error('refused')))
  const onError = vi.fn()
  const fileRefs = new FileRefs({ remove }, () => {}, onError)
  fileRefs.ref(['000001.wal'])
  fileRefs.unrefAndDeleteObsolete(['000001.wal'])
  await fileRefs.deletionsEnded()
  await fileRefs.closeAndDeleteObsolete(new Set())
  // A flush that the close has overtaken still ends with this call.
  await fileRefs.deletionsEnded()
  expect([remove.mock.calls.length, onError.mock.calls.length]).toEqual([2, 2])
})
