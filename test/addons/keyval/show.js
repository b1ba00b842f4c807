// Values as text that differs wherever an app could tell two values apart, shared parts included.
export async function show(value, seen = new Map()) {
  if (typeof value === 'string') return JSON.stringify(value)
  if (Object(value) !== value) return `${typeof value} ${Object.is(value, -0) ? '-0' : String(value)}`
  if (seen.has(value)) return `#${seen.get(value)}`
  seen.set(value, seen.size)
  const shown = []
  for (const part of await partsOf(value)) shown.push(await show(part, seen))
  return `${Object.getPrototypeOf(value)?.constructor.name}(${shown.join(', ')})`
}

async function partsOf(value) {
  if (value instanceof Blob) return [value.type, value.name, value.lastModified, await value.arrayBuffer()]
  if (value instanceof ArrayBuffer) return [value.resizable, value.maxByteLength, new Uint8Array(value).join()]
  if (ArrayBuffer.isView(value)) return [value.byteOffset, value.byteLength, value.buffer]
  if (value instanceof DOMException) return [value.name, value.message]
  if (value instanceof Error) return [value.name, value.message, value.stack, 'cause' in value, value.cause]
  if (value instanceof RegExp) return [String(value), value.lastIndex]
  if (Array.isArray(value)) return [value.length, ...Object.entries(value).flat()]
  if (value.valueOf() !== value) return [value.valueOf()]
  if (value[Symbol.iterator]) return [...value]
  if (value.colorSpace) return [value.width, value.height, value.colorSpace, value.data]
  return Object.entries(value.toJSON?.() ?? value).flat()
}

/** A call's result as text, or the class and name of its rejection. */
export function outcomeOf(promise) {
  return promise.then(show, (error) => `rejects with ${error.constructor.name} ${error.name}`)
}
