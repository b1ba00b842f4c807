// What a value is, by tests that also hold for values from another realm (an iframe, a vm context).

/** The built-in class of which `value` is a direct instance. A Buffer counts as a Uint8Array. */
export function kindOf(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value)
  if (prototype === Object.prototype || prototype === null) return 'Object'
  if (prototype === Array.prototype && Array.isArray(value)) return 'Array'
  if (prototype === Date.prototype) return 'Date'
  if (prototype === Uint8Array.prototype && ArrayBuffer.isView(value)) return 'Uint8Array'
  const tag = Object.prototype.toString.call(value).slice(8, -1)
  const name = Object.hasOwn(prototype, 'constructor') && prototype.constructor?.name
  return name === tag || (name === 'Buffer' && tag === 'Uint8Array') ? tag : undefined
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && kindOf(value) === 'Object'
}

export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || (ArrayBuffer.isView(value) && kindOf(value) === 'Uint8Array')
}

export function isArrayBuffer(value: unknown): value is ArrayBuffer {
  return typeof value === 'object' && value !== null && kindOf(value) === 'ArrayBuffer'
}

/** A view of the bytes of a buffer, a typed array or a DataView. */
export function bytesOf(value: object): Uint8Array {
  if (value instanceof Uint8Array) return value
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
  return new Uint8Array(value as ArrayBuffer)
}

/** Always a copy, which a Buffer's `slice` is not. */
export function copyBytes(bytes: Uint8Array, start: number, end: number): Uint8Array<ArrayBuffer> {
  return bytes.constructor === Uint8Array ? bytes.slice(start, end) : new Uint8Array(bytes.subarray(start, end))
}

/** Assigning to `__proto__` would change the prototype, and to `toString` would throw where that is frozen. */
export function setProperty(target: Record<string, unknown>, name: string, value: unknown): void {
  try {
    if (name !== '__proto__') {
      target[name] = value
      return
    }
  } catch {
    // Defined below. Asking first whether the name is inherited would slow every assignment.
  }
  Object.defineProperty(target, name, { value, writable: true, enumerable: true, configurable: true })
}
