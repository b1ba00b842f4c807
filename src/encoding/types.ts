import type { ByteWriter } from '../base/byte-writer.ts'

/** Your own encoding of keys or values. Its name is stored, and checked at open. Keys sort by their bytes. */
export interface Codec<T> {
  name: string
  encode(value: T): Uint8Array
  decode(bytes: Uint8Array): T
}

export interface Encoding<T = unknown> {
  name: string
  /**
   * Appends, or throws INVALID_ARGUMENT or TOO_LARGE and leaves a partial write for the caller to drop.
   * It stops near the limit; the caller checks the exact length.
   */
  write(value: T, out: ByteWriter): void
  /**
   * Keeps nothing of `bytes`. Throws DECODE_FAILED. A caller with many values saves time by passing a `view` of them.
   */
  read(bytes: Uint8Array, start: number, end: number, view?: DataView): T
  /** The same as `read`, from bytes that were all ASCII and are now `text`. Undefined means "use read". */
  readAscii?(text: string, start: number, end: number): T | undefined
}

export interface KeyEncoding<T = unknown> extends Encoding<T> {
  /** Appends the bytes that the keys under `prefix`, and no others, start with. */
  writePrefix(prefix: T, out: ByteWriter): void
}

export type KeyEncodingOption<T = unknown> = 'utf8' | 'bytes' | 'tuple' | Codec<T>
export type ValueEncodingOption<T = unknown> = 'structured' | 'utf8' | 'bytes' | 'json' | Codec<T>
