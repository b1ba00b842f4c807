// A race is fair only while nothing else works the disk, in this tab or another. Heavy work shares one Web Lock,
// and a race takes it alone.
import { takeLock } from './locks.ts'

const NAME = 'varve-demo quiet'

/** Runs `work` once no race is on. */
export function outsideRaces<T>(work: () => Promise<T>): Promise<T> {
  return navigator.locks.request(NAME, { mode: 'shared' }, work) as Promise<T>
}

/** Keeps races from starting until the function that it gives is called. Refuses if one is on. */
export async function holdOffRaces(): Promise<() => Promise<void>> {
  const unlock = await takeLock(NAME, { mode: 'shared', ifAvailable: true })
  if (!unlock) throw new Error('A race is on, and this would slow it. Try again when it has ended.')
  return unlock
}

/** Asks every tab's workload to pause, and runs `race` when all heavy work has ended. */
export async function inQuiet(race: () => Promise<void>, signal: AbortSignal): Promise<void> {
  const raced = navigator.locks.request(NAME, { signal }, race)
  const channel = new BroadcastChannel(NAME)
  channel.postMessage('pause')
  channel.close()
  await raced
}

export function onQuietWanted(listener: () => void): void {
  new BroadcastChannel(NAME).onmessage = listener
}
