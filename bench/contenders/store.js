// Every contender is a function from a host to `{ open(options), otherDurabilities, atomicIncrement }`, and `open`
// gives a store of this shape. A method that a contender has no way to offer is left out, and so are its rows.
//
//   prepare(entries), write(batch)    a batch in the store's own shape, made outside the timing; its atomic write
//   put, get, getSync                 `putAmongMany` replaces `put` where concurrent puts have a faster way
//   getMany(keys)                     only to fill the cache, where single gets would take long
//   scan(visit), range(gte, limit, visit)
//   increment(key), count(key)
//   settle()                          finishes the work that writes left behind
//   hasCache                          it keeps data in memory, so it is worth warming
//
// Those that have indexes also have `openIssues`: see indexes/scenarios.js.
export const SCAN_BATCH_ENTRIES = 1000

export function visitAll(entries, visit) {
  for (const entry of entries) visit(entry[0], entry[1])
}
