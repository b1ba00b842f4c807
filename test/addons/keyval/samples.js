// Functions that make keys and values, so that each use has its own.
const bytes = (...values) => new Uint8Array(values)
const blob = (text = 'blob') => new Blob([text], { type: 'text/plain' })
const file = (name = 'été.png') => new File([bytes(0, 255, 7)], name, { type: 'image/png', lastModified: 1234 })
const withStack = (error) => Object.assign(error, { stack: 'a fixed stack' })

class Account {
  #secret = 1
  owner = 'Ada'
  get balance() {
    return this.#secret
  }
}

export const KEYS = () => [
  ...['', 'a', 'a\0', 'ab', 'é', '\uffff', '😀', '\ud800', '1', 'k'.repeat(300)],
  ...[0, 1, -1, 0.5, 2 ** 53, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY],
  ...[new Date(1), new Date(-1), new (class extends Date {})(1)],
  ...[bytes(), bytes(0), bytes(1, 0), bytes(1, 0).buffer, new Uint16Array([1]), bytes(9, 255, 9).subarray(1, 2)],
  ...[[], [[]], ['a'], ['a', 1], [1, 'a'], [bytes(2), [new Date(5)]]],
]

export function BAD_KEYS() {
  const cycle = []
  cycle.push(cycle)
  return [undefined, null, true, Number.NaN, {}, 1n, new Date(Number.NaN), [null], new Array(1), cycle, () => {}]
}

export const RANGES = () => [
  IDBKeyRange.only('a'),
  IDBKeyRange.bound('a', 'é', true, false),
  IDBKeyRange.bound(0, 1, false, true),
  IDBKeyRange.lowerBound(bytes(0), true),
  IDBKeyRange.upperBound(new Date(1)),
]

export const UNCLONEABLE = {
  function: () => () => {},
  method: () => ({ list: [{ run() {} }] }),
  symbol: () => Symbol('s'),
  proxy: () => new Proxy({}, {}),
  promise: () => Promise.resolve(),
  weakMap: () => new WeakMap(),
  element: () => document.body,
}

export const VALUES = {
  undefined: () => undefined,
  null: () => null,
  primitives: () => [true, false, 0, -0, 1.5, Number.NaN, -(2 ** 70), 10n ** 30n, '', undefined],
  text: () => 'naïve 😀',
  loneSurrogate: () => 'a\udc00',
  record: () => ({ id: 7, tags: ['a', 'b'], at: new Date(5), 2: 'index', inner: { absent: undefined } }),
  protoName: () => JSON.parse('{"__proto__": {"a": 1}, "constructor": 2}'),
  protoNameBesideBlob: () => Object.assign(JSON.parse('{"__proto__": {"a": 1}}'), { blob: blob() }),
  bareObject: () => Object.assign(Object.create(null), { a: 1 }),
  instance: () => new Account(),
  getterAndSymbol: () => Object.defineProperty({ [Symbol('s')]: 1 }, 'a', { get: () => 2, enumerable: true }),
  invalidDate: () => new Date(Number.NaN),
  collections: () => new Map([[{ a: 1 }, new Set([1, [2]])]]).set(Number.NaN, new Map()),
  subclass: () => Object.assign(new (class extends Map {})([[1, 2]]), { dropped: 1 }),
  holes: () => Object.assign(new Array(5), { 1: 'b' }),
  holeAndName: () => Object.assign(new Array(2), { 0: 'a', name: 'b' }),
  match: () => /(?<x>b)/.exec('abc'),
  regExp: () => Object.assign(/a\/[b]+/giu, { lastIndex: 2 }),
  boxes: () => [Object(false), Object(-0), Object('ab'), Object(5n)],
  error: () => withStack(new Error('plain')),
  errorWithCause: () => withStack(new RangeError('outer', { cause: withStack(new TypeError()) })),
  customError: () => withStack(Object.assign(new Error('mine'), { name: 'Mine', code: 5 })),
  domException: () => new DOMException('gone', 'NotFoundError'),
  binary: () => [bytes(1, 2), new Float64Array([0.5]), new BigInt64Array([-1n]), new DataView(bytes(3).buffer)],
  buffer: () => bytes(1, 2, 3).buffer,
  resizable: () => new ArrayBuffer(2, { maxByteLength: 8 }),
  partOfBuffer: () => bytes(1, 2, 3, 4).subarray(1, 3),
  sharedBuffer(buffer = bytes(1, 2, 3, 4).buffer) {
    return [new Uint16Array(buffer, 2), new DataView(buffer, 1, 2), buffer]
  },
  sharedPart: (part = { a: 1 }) => ({ first: part, again: [part, new Map([[part, part]])] }),
  cycle(root = { children: new Set() }) {
    root.children.add({ parent: root })
    return root
  },
  deep: () => Array.from({ length: 600 }).reduce((next) => ({ next }), null),
  blob,
  emptyBlob: () => new Blob(),
  file,
  nestedBlobs: (shared = blob()) => ({ parts: [shared, shared], byName: new Map([['f', new Set([file()])]]) }),
  fileList() {
    const transfer = new DataTransfer()
    for (const name of ['a', 'b']) transfer.items.add(file(name))
    return transfer.files
  },
  imageData: () => new ImageData(new Uint8ClampedArray([1, 2, 3, 4]), 1, 1, { colorSpace: 'display-p3' }),
  points: () => [new DOMPoint(1, 2, 3, 4), new DOMPointReadOnly(5), DOMQuad.fromRect({ width: 2, height: 3 })],
  rects: () => [new DOMRect(1, 2, -3, 4), new DOMRectReadOnly(1, 2, 3, 4)],
  matrices: () => [new DOMMatrix([1, 2, 3, 4, 5, 6]), new DOMMatrixReadOnly().rotate(10, 20, 30)],
}
