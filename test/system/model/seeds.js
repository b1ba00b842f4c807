/**
 * Yields `seedCount` seeds. Which jobs run depends on timing, so it then adds more, up to a limit, until `seen` has
 * all that is `wanted`.
 */
export function* seedsFor(seen, { firstSeed = 1, seedCount, wanted }) {
  const missing = () => wanted.filter((name) => !seen[name])
  for (let i = 0; i < seedCount || missing().length > 0; i++) {
    if (i >= seedCount + 20) throw new Error(`No history came to: ${missing().join(', ')}`)
    yield firstSeed + i
  }
}
