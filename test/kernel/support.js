import { bytesOf, textOf } from '../support/bytes.js'
import { editor } from '../support/editor.js'

/** An operator on text as one on bytes. */
function onBytes(operator) {
  const partialMerge = (key, left, right) => {
    const joined = operator.partialMerge?.(key, textOf(left), textOf(right))
    return joined === undefined ? undefined : bytesOf(joined)
  }
  const fullMerge = (key, existing, operands) =>
    bytesOf(operator.fullMerge(key, existing && textOf(existing), operands.map(textOf)))
  return { name: 'on-bytes', fullMerge, ...(operator.partialMerge && { partialMerge }) }
}

const sum = (numbers) => String(numbers.reduce((total, number) => total + BigInt(number), 0n))

export const OPERATORS = {
  editor: onBytes(editor),
  append: onBytes({ fullMerge: (_, old = '', operands) => old + operands.join(''), partialMerge: (_, a, b) => a + b }),
  add: onBytes({ fullMerge: (_, old = 0, operands) => sum([old, ...operands]), partialMerge: (_, ...two) => sum(two) }),
  brackets: onBytes({ fullMerge: (_, old = 'none', operands) => `[${old}]${operands.join('')}` }),
}

/** Every chunk of the kernel's heap, in order, by the layout in assembly/base/heap.ts. */
export function heapChunks(kernel) {
  const probe = kernel.allocate(1)
  const words = new Uint32Array(kernel.bytes.buffer)
  let first = probe - 8
  while (words[first / 4 + 1] > 0) first -= words[first / 4 + 1]
  kernel.calls.release(probe)
  const chunks = []
  for (let at = first; words[at / 4] > 0; at += words[at / 4] & ~1) {
    chunks.push({ bytes: words[at / 4] & ~1, isFree: (words[at / 4] & 1) === 1 })
  }
  return chunks
}

export const countAllocations = (kernel) => heapChunks(kernel).filter((chunk) => !chunk.isFree).length
