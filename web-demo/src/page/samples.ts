// Made-up data for the workloads, the sample file and the race.
const COLOURS = ['pale', 'dark', 'grey', 'ochre', 'olive', 'rusty', 'black', 'blue']
const GRAINS = ['clay', 'silt', 'sand', 'marl', 'mud', 'peat', 'ash', 'gravel']
const FINDS = ['pollen', 'diatoms', 'charcoal', 'shells', 'pine needles', 'fish scales', 'birch seeds', 'pyrite']

export function randomBelow(limit: number): number {
  return Math.floor(Math.random() * limit)
}

const anyOf = (words: string[]): string => words[randomBelow(words.length)]

/** A line from the log of a sediment core, of about 35 bytes. */
export function coreNote(): string {
  return `${randomBelow(900) / 100} mm of ${anyOf(COLOURS)} ${anyOf(GRAINS)} with ${anyOf(FINDS)}`
}

/** Bytes that do not compress, as those of a photograph would not. */
export function noise(byteCount: number): Uint8Array {
  const bytes = new Uint8Array(byteCount)
  const mostPerCall = 65_536
  for (let at = 0; at < byteCount; at += mostPerCall) crypto.getRandomValues(bytes.subarray(at, at + mostPerCall))
  return bytes
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index))
}
