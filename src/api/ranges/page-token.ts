// A page's `next` is the position of its last row, so it needs nothing kept, and a deep page is one seek.
//
//   token = base64url of: a fingerprint of the order, the direction and the position; the position without its prefix
import { concatBytes, mapKeyOf } from '../../base/bytes.ts'
import { invalid, wrong } from '../../base/checks.ts'
import { FINGERPRINT_BYTES, fingerprintOf } from '../../base/fingerprint.ts'
import type { Order } from './order.ts'

export function tokenOf(order: Order, reverse: boolean, position: Uint8Array): string {
  const place = mapKeyOf(position.subarray(order.prefix.length))
  const text = mapKeyOf(fingerprintOf(`${order.name}${reverse}${place}`)) + place
  return btoa(text).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '')
}

export function positionIn(token: unknown, order: Order, reverse: boolean): Uint8Array {
  if (typeof token !== 'string') throw wrong('after', 'the `next` of an earlier page', token)
  if (/^[\w-]*$/.test(token) && token.length % 4 !== 1) {
    const text = atob(token.replaceAll('-', '+').replaceAll('_', '/'))
    const place = Uint8Array.from(text.slice(FINGERPRINT_BYTES), (character) => character.charCodeAt(0))
    const position = concatBytes([order.prefix, place])
    if (tokenOf(order, reverse, position) === token) return position
  }
  throw invalid(
    'after must be the `next` of a page of the same keyspace, index and direction. Start from the first page.',
  )
}
