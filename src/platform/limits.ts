/** One core is left to the calling thread. */
export function workerCount(cores: number, most: number): number {
  return Math.max(1, Math.min(cores - 1, most))
}
