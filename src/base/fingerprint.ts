export const FINGERPRINT_BYTES = 6

/** A short hash that tells things apart by accident, not against an attacker. It is stored, so it must not change. */
export function fingerprintOf(text: string): Uint8Array {
  let low = 0x811c9dc5
  let high = 0x9e3779b9
  for (let i = 0; i < text.length; i++) {
    low = Math.imul(low ^ text.charCodeAt(i), 0x01000193)
    high = Math.imul(high ^ (high >>> 15) ^ text.charCodeAt(i), 0x85ebca6b)
  }
  return Uint8Array.of(low, low >> 8, low >> 16, high >> 8, high >> 16, high >> 24)
}
