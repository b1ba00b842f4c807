// What a keyspace must hold, said as simply as possible.
import { applyEdit } from '../../support/editor.js'

export function isWithin(key, { gt, gte, lt, lte, prefix = '' }) {
  const isOutside = (bound, isBeyond) => bound !== undefined && isBeyond
  return (
    key.startsWith(prefix) &&
    !(isOutside(gt, key <= gt) || isOutside(gte, key < gte) || isOutside(lt, key >= lt) || isOutside(lte, key > lte))
  )
}

/** Its keys have no surrogates, so strings sort as their UTF-8 does. */
export class ModelKeyspace {
  #entries
  #prepends

  constructor(prepends, entries) {
    this.#prepends = prepends
    this.#entries = new Map(entries)
  }

  copy() {
    return new ModelKeyspace(this.#prepends, this.#entries)
  }

  find(key, nowMs) {
    const entry = this.#entries.get(key)
    return entry && (entry.expiresAt ?? Infinity) > nowMs ? entry : undefined
  }

  write({ type, key, value, ttl }, nowMs) {
    const wished = ttl && nowMs + ttl
    const live = this.find(key, nowMs)
    const old = live?.value ?? ''
    if (type === 'delete') this.#entries.delete(key)
    if (type === 'put') this.#entries.set(key, { value, expiresAt: wished })
    if (type === 'update') this.#entries.set(key, { value: value + old, expiresAt: wished ?? live?.expiresAt })
    if (type === 'merge') {
      const merged = this.#prepends ? applyEdit(old, value) : old + value
      this.#entries.set(key, { value: merged, expiresAt: live ? live.expiresAt : wished })
    }
  }

  clear(bounds) {
    for (const key of this.#entries.keys()) if (isWithin(key, bounds)) this.#entries.delete(key)
  }

  entries(bounds, reverse, nowMs) {
    const keys = [...this.#entries.keys()].filter((key) => isWithin(key, bounds) && this.find(key, nowMs)).sort()
    return (reverse ? keys.reverse() : keys).map((key) => [key, this.#entries.get(key).value])
  }
}
