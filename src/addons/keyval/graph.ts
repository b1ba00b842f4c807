// Any structured clone as a flat list of nodes, which keeps cycles and shared parts and has no depth.
//
//   node   [kind, bytes or undefined, ...slots], with a slot for each part that kinds.ts gives
//   slot   a primitive, or [index] for the object of that node
//
// The first node is an array that holds the value.

import { describeValue } from '../../base/describe.ts'
import { malformed } from '../../encoding/refusal.ts'
import { cloneOf } from './clone.ts'
import { refusal } from './errors.ts'
import { KINDS, kindNameOf } from './kinds.ts'

export type Node = [kind: string, bytes: Uint8Array | Blob | undefined, ...slots: unknown[]]

interface Visit {
  object: object
  original: unknown
  /** The way by which the object was first reached, for a refusal. */
  parent?: Visit
  step?: unknown
}

const SHOWN_STEPS = 8

export const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null

let losesFiles: boolean | undefined

export function flatten(clone: unknown, original: unknown): Node[] {
  // Node 20 clones a File as a Blob, so there the original is walked alongside.
  losesFiles ??= !(cloneOf(new File([], '')) instanceof File)
  const visits: Visit[] = [{ object: [clone], original: losesFiles && [original] }]
  const indexes = new Map<object, number>()
  const nodes: Node[] = []
  for (const visit of visits) {
    const name = kindNameOf(visit.object)
    const kind = KINDS.get(name)
    if (!kind) throw refusal('DataCloneError', `${describe(visit)} cannot be stored as bytes. Keep it in IndexedDB.`)
    const originals = visit.original && kind.fill && name !== 'Error' ? kind.partsOf(visit.original) : []
    const slots = kind.partsOf(visit.object).map((part, i, parts) => {
      if (!isObject(part)) return part
      if (!indexes.has(part)) {
        indexes.set(part, visits.length)
        const object = originals[i] instanceof File ? originals[i] : part
        visits.push({ object, original: originals[i], parent: visit, step: name === 'Set' ? i : parts[i - 1] })
      }
      return [indexes.get(part)]
    })
    nodes.push([name, kind.bytesOf?.(visit.object), ...slots])
  }
  return nodes
}

function describe(visit: Visit): string {
  const steps: string[] = []
  for (let at = visit; at.parent?.parent; at = at.parent) steps.push(`[${describeValue(at.step)}]`)
  const path = (steps.length > SHOWN_STEPS ? '…' : '') + steps.slice(0, SHOWN_STEPS).reverse().join('')
  return `The ${kindNameOf(visit.object)}${path && ` at ${path}`}`
}

export function rebuild(nodes: Node[]): unknown {
  const objects: unknown[] = new Array(nodes.length)
  const kindAt = (index: number) => KINDS.get(nodes[index][0]) ?? malformed()
  const partOf = (slot: unknown) => (Array.isArray(slot) ? objectAt(slot[0]) : slot)
  function objectAt(index: number): unknown {
    if (objects[index]) return objects[index]
    const kind = kindAt(index)
    const [, bytes, ...slots] = nodes[index]
    objects[index] = kind.make(kind.fill ? slots : slots.map(partOf), bytes as Uint8Array<ArrayBuffer>)
    return objects[index]
  }
  for (const [index, node] of nodes.entries()) kindAt(index).fill?.(objectAt(index), node.slice(2).map(partOf))
  return (objects[0] as unknown[])[0]
}
