// The workers' script. Most builds hold its text. A production bundle holds only its address, and downloads it when a
// worker would first pay. No job waits for that: each runs on the calling thread until the text is here.
import { addressOf, text } from 'virtual:worker-script'

let script = text
let isDownloading = false

/** Undefined until it has been downloaded. */
export function workerScript(): string | undefined {
  if (script === undefined && !isDownloading) download()
  return script
}

async function download(): Promise<void> {
  isDownloading = true
  try {
    const response = await fetch(addressOf())
    // After a deploy, a server may answer with its start page. That fails to start, and the pool then does without.
    if (response.ok) script = await response.text()
  } catch {
    // The app is offline. The next job asks again.
  }
  isDownloading = false
}
