import { statfsSync } from 'node:fs'

/** What this process may still write under `path`. Infinity where the file system does not say. */
export function freeBytesAt(path: string): number {
  try {
    const { bsize, blocks, bfree, bavail } = statfsSync(path)
    return blocks > 0 ? bsize * (process.geteuid?.() === 0 ? bfree : bavail) : Infinity
  } catch {
    // The figure is only advice. If the disk is in trouble, the write itself will say how.
    return Infinity
  }
}
