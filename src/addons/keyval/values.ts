// A stored value is one byte for its form, and then the `structured` encoding of
//
//   TREE    the value itself, where that encoding keeps all that IndexedDB would
//   GRAPH   the nodes of graph.ts

import { tooLarge } from '../../api/codec/keyspace-codec.ts'
import { bytesWritten } from '../../api/codec/scratch.ts'
import { MAX_NESTING, MAX_VALUE_BYTES } from '../../base/limits.ts'
import { sum } from '../../base/sums.ts'
import { malformed, readFailure } from '../../encoding/refusal.ts'
import { structured } from '../../encoding/structured.ts'
import { cloneOf } from './clone.ts'
import { flatten, isObject, type Node, rebuild } from './graph.ts'
import { kindNameOf } from './kinds.ts'

const TREE = 0
const GRAPH = 1

/** The bytes or, for a value with blobs in it, the function that reads them. */
export type Encoded = Uint8Array | (() => Promise<Uint8Array>)

/** Takes the value as it is now. The platform's own clone decides what is dropped or refused, as in IndexedDB. */
export function encodeValue(value: unknown): Encoded {
  if (typeof value === 'string' || typeof value === 'number') return write(TREE, value)
  const clone = cloneOf(value)
  if (clone !== undefined && isTree(clone, new Set(), 0)) return write(TREE, clone)
  const nodes = flatten(clone, value)
  const blobNodes = nodes.filter(([, bytes]) => bytes instanceof Blob)
  if (blobNodes.length === 0) return write(GRAPH, nodes)
  const blobBytes = sum(blobNodes, ([, blob]) => (blob as Blob).size)
  if (blobBytes > MAX_VALUE_BYTES) throw tooLarge('The value', blobBytes, MAX_VALUE_BYTES)
  return async () => {
    await Promise.all(blobNodes.map(readBlob))
    return write(GRAPH, nodes)
  }
}

export function finish(encoded: Encoded): Uint8Array | Promise<Uint8Array> {
  return typeof encoded === 'function' ? encoded() : encoded
}

export function decodeValue(bytes: Uint8Array | undefined): unknown {
  if (!bytes) return undefined
  const value = structured.read(bytes, 1, bytes.length)
  if (bytes[0] === TREE) return value
  try {
    return bytes[0] === GRAPH ? rebuild(value as Node[]) : malformed()
  } catch (error) {
    throw readFailure('keyval', error)
  }
}

async function readBlob(node: Node): Promise<void> {
  node[1] = new Uint8Array(await (node[1] as Blob).arrayBuffer())
}

function write(form: number, value: unknown): Uint8Array {
  const bytes = bytesWritten((out) => {
    out.byte(form)
    structured.write(value, out)
  })
  if (bytes.length > MAX_VALUE_BYTES) throw tooLarge('The value', bytes.length, MAX_VALUE_BYTES)
  return bytes
}

function isTree(value: unknown, seen: Set<object>, depth: number): boolean {
  if (!isObject(value)) return true
  if (seen.has(value) || depth >= MAX_NESTING) return false
  seen.add(value)
  const isBranch = (part: unknown) => isTree(part, seen, depth + 1)
  if (ArrayBuffer.isView(value)) return value.byteLength === value.buffer.byteLength && isBranch(value.buffer)
  switch (kindNameOf(value)) {
    case 'Object':
      return Object.values(value).every(isBranch)
    case 'Array':
      return isDense(value as unknown[]) && (value as unknown[]).every(isBranch)
    case 'Map':
    case 'Set':
      return [...(value as Iterable<unknown>)].every(isBranch)
    case 'ArrayBuffer':
      return !Reflect.get(value, 'resizable')
    case 'Date':
      return true
    default:
      return false
  }
}

/** Indexes are listed before names, so the last name tells whether a named property hides a hole. */
function isDense(array: unknown[]): boolean {
  const names = Object.keys(array)
  return names.length === array.length && (names.length === 0 || names.at(-1) === `${array.length - 1}`)
}
