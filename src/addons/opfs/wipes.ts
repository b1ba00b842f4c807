// No event tells that a site's data has been cleared, and open handles go on working. So the page looks every second.
// The worker cannot: in Chromium, a call of its own that meets the wipe may block it for good.
import { failure } from '../../base/errors.ts'
import { locationOf, rootDirectory } from '../../storage/opfs/open.ts'
import { isNamed, pause } from '../../storage/web.ts'
import type { WorkerClient } from './worker-client.ts'

const CHECK_MS = 1000

/** Runs until `worker` has ended, and ends it at a wipe. While `isOpen`, a missing directory is a wipe too. */
export async function watchForWipe(worker: WorkerClient, directory: string, isOpen: () => boolean): Promise<void> {
  const root = await rootDirectory()
  const location = locationOf(directory)
  const wiped = failure('CORRUPT', `${location} was wiped while it was open. Open it again to start afresh.`)
  const check = async (): Promise<void> => {
    // Chromium makes a new root, in which another tab may already have made the directory again.
    if (!(await root.isSameEntry(await rootDirectory()))) worker.lose(wiped)
    else if (isOpen()) await root.getDirectoryHandle(directory)
  }
  // A check is not awaited, since it may meet the wipe too. One that fails for another reason is made again.
  for (await pause(CHECK_MS); !worker.signal.aborted; await pause(CHECK_MS)) {
    check().catch((error) => isNamed(error, 'NotFoundError') && isOpen() && worker.lose(wiped))
  }
}
