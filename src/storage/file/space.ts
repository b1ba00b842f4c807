import { type StatsFs, statfsSync } from 'node:fs'

/** What this process may still write under `path`. Infinity where the file system does not say. */
export function freeBytesAt(path: string): number {
  try {
    // Blocks are counted in `frsize`, which older versions of Node leave out. `bsize` is the same or larger.
    const { bsize, frsize, blocks, bfree, bavail }: StatsFs & { frsize?: number } = statfsSync(path)
    return blocks > 0 ? (frsize || bsize) * (process.geteuid?.() === 0 ? bfree : bavail) : Infinity
  } catch {
    // The figure is only advice. If the disk is in trouble, the write itself will say how.
    return Infinity
  }
}
