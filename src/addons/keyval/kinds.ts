// How each kind of object that a structured clone can hold is taken apart and put together again.
// The names and the order of the parts are stored, so they never change.
import { setProperty } from '../../base/kinds.ts'
import { BINARY_KINDS } from '../../encoding/structured-tags.ts'

/** A leaf is made from its parts. A container is made empty and filled later, so it may be among its own parts. */
export interface Kind<T = unknown, Parts extends unknown[] = unknown[]> {
  partsOf(value: T): Parts
  bytesOf?(value: T): Uint8Array | Blob
  /** A container is given only those of its parts that are primitives. */
  make(parts: Parts, bytes: Uint8Array<ArrayBuffer>): T
  fill?(value: T, parts: Parts): void
}

type Fields = Record<string, unknown>
type View = ArrayBufferView & { length?: number }

const ERRORS = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError, AggregateError]

const define = <T, const Parts extends unknown[]>(kind: Kind<T, Parts>): Kind => kind
const builtIn = (name: string) => Reflect.get(globalThis, name)

function eachPair(parts: unknown[], start: number, visit: (name: string, part: unknown) => void): void {
  for (let i = start; i < parts.length; i += 2) visit(parts[i] as string, parts[i + 1])
}

function propertiesOf(object: object, names = Object.keys(object)): unknown[] {
  // An array's indexes are shorter as numbers.
  return names.flatMap((name, i) => [name === `${i}` ? i : name, (object as Fields)[name]])
}

function setProperties(object: object, parts: unknown[], start = 0): void {
  eachPair(parts, start, (name, part) => setProperty(object as Fields, name, part))
}

const boxed = define({ partsOf: (box: object) => [box.valueOf()], make: ([primitive]) => Object(primitive) })

const viewKind = (name: string) =>
  define({
    partsOf: (view: View) => [view.buffer, view.byteOffset, view.length ?? view.byteLength],
    make: (parts) => new (builtIn(name))(...parts),
  })

/** DOMPoint, DOMRect, DOMQuad and DOMMatrix each have a factory that takes what `toJSON` gives. */
const shapeKind = (name: string, factory: string) =>
  define({
    partsOf: (shape: { toJSON(): object }) => propertiesOf(shape.toJSON()),
    make(parts) {
      const fields = {}
      setProperties(fields, parts)
      return builtIn(name)[factory](fields)
    },
  })

const LANGUAGE_KINDS = {
  Object: define({ partsOf: (object: object) => propertiesOf(object), make: () => ({}), fill: setProperties }),
  Array: define<unknown[], unknown[]>({
    partsOf: (array) => [array.length, ...propertiesOf(array)],
    make: ([length]) => new Array(length),
    fill: (array, parts) => setProperties(array, parts, 1),
  }),
  Map: define<Map<unknown, unknown>, unknown[]>({
    partsOf: (map) => [...map].flat(),
    make: () => new Map(),
    fill: (map, parts) => eachPair(parts, 0, (key, part) => map.set(key, part)),
  }),
  Set: define<Set<unknown>, unknown[]>({
    partsOf: (set) => [...set],
    make: () => new Set(),
    fill(set, parts) {
      for (const part of parts) set.add(part)
    },
  }),
  Error: define<Error, unknown[]>({
    // Firefox keeps `stack` on the prototype.
    partsOf: (error) => [error.name, ...propertiesOf(error, [...Object.getOwnPropertyNames(error), 'stack'])],
    make: ([name]) => Reflect.construct(Error, [], ERRORS.find((type) => type.name === name) ?? Error),
    fill: (error, parts) =>
      eachPair(parts, 1, (name, value) =>
        Object.defineProperty(error, name, { value, writable: true, configurable: true }),
      ),
  }),
  Date: define({ partsOf: (date: Date) => [date.getTime()], make: ([time]) => new Date(time) }),
  RegExp: define({ partsOf: ({ source, flags }: RegExp) => [source, flags], make: (parts) => new RegExp(...parts) }),
  Boolean: boxed,
  Number: boxed,
  String: boxed,
  BigInt: boxed,
  ...Object.fromEntries(BINARY_KINDS.map((name) => [name, viewKind(name)])),
  ArrayBuffer: define<ArrayBuffer & Fields, unknown[]>({
    partsOf: (buffer) => (buffer.resizable ? [buffer.maxByteLength] : []),
    bytesOf: (buffer) => new Uint8Array(buffer),
    make([maxByteLength], bytes) {
      if (maxByteLength === undefined) return bytes.buffer
      const buffer = new (builtIn('ArrayBuffer'))(bytes.length, { maxByteLength })
      new Uint8Array(buffer).set(bytes)
      return buffer
    },
  }),
}

const WEB_KINDS = {
  Blob: define({
    partsOf: (blob: Blob) => [blob.type],
    bytesOf: (blob) => blob,
    make: ([type], bytes) => new Blob([bytes], { type }),
  }),
  File: define({
    partsOf: (file: File) => [file.type, file.name, file.lastModified, file.webkitRelativePath],
    bytesOf: (file) => file,
    make([type, name, lastModified, path], bytes) {
      const file = new File([bytes], name, { type, lastModified })
      return path ? Object.defineProperty(file, 'webkitRelativePath', { value: path }) : file
    },
  }),
  FileList: define<Iterable<File>, File[]>({
    partsOf: (list) => [...list],
    make(files) {
      // Nothing else can make a FileList, and workers lack it.
      if (typeof DataTransfer === 'undefined') return files
      const transfer = new DataTransfer()
      for (const file of files) transfer.items.add(file)
      return transfer.files
    },
  }),
  ImageData: define<ImageData & Fields, unknown[]>({
    partsOf: (image) => [image.data, image.width, image.height, image.colorSpace, image.pixelFormat],
    make: ([data, width, height, colorSpace, pixelFormat]) =>
      new (builtIn('ImageData'))(data, width, height, { colorSpace, pixelFormat }),
  }),
  DOMException: define({
    partsOf: ({ message, name }: DOMException) => [message, name],
    make: (parts) => new DOMException(...parts),
  }),
  ...Object.fromEntries(
    ['Point', 'Rect', 'Quad', 'Matrix'].flatMap((shape) =>
      [`DOM${shape}`, `DOM${shape}ReadOnly`].map((name) => [name, shapeKind(name, `from${shape}`)]),
    ),
  ),
}

export const KINDS: ReadonlyMap<string, Kind> = new Map(Object.entries({ ...LANGUAGE_KINDS, ...WEB_KINDS }))

/** The name of a cloned object's kind. A clone has no `toStringTag` of its own to mislead this. */
export function kindNameOf(clone: object): string {
  return Object.prototype.toString.call(clone).slice(8, -1)
}
