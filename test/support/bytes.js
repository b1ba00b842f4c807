export const bytesOf = (text) => new TextEncoder().encode(text)
export const textOf = (bytes) => new TextDecoder().decode(bytes)
export const fromHex = (hex) => new Uint8Array(Buffer.from(hex.replace(/\s/g, ''), 'hex'))
export const toHex = (bytes) => Buffer.from(bytes).toString('hex')
