import type { PortableError } from '../../base/errors.ts'
import { KIB } from '../../base/limits.ts'
import type { Calls } from './calls.ts'

export type Request = [id: number, call: keyof Calls, ...args: unknown[]]
export type Reply = [id: number, value: unknown, error?: PortableError]

/** Fewer bytes are copied faster than their buffer is handed over. */
const MIN_TRANSFER_BYTES = 8 * KIB

/** What to transfer with a message that holds `value`. Bytes must have their buffer to themselves. */
export function transferOf(value: unknown): ArrayBuffer[] | undefined {
  return value instanceof Uint8Array && value.length >= MIN_TRANSFER_BYTES ? [value.buffer as ArrayBuffer] : undefined
}
