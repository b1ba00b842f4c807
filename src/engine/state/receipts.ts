// A write that another tab forwards carries that tab's id and the write's number. They are logged with it and then
// kept in the manifest, so that a retry after a handover is known for one.
import type { Memtable } from './memtable.ts'

/** Only a client with a write in flight needs its receipt, and those are among the latest to have written. */
const MAX_CLIENTS = 256

/** `memtables` are oldest first. */
export function withReceipts(stored: ReadonlyMap<string, number>, memtables: readonly Memtable[]): Map<string, number> {
  const receipts = new Map(stored)
  for (const [client, number] of memtables.flatMap((memtable) => [...memtable.receipts])) {
    receipts.delete(client)
    receipts.set(client, number)
  }
  return new Map([...receipts].slice(-MAX_CLIENTS))
}
