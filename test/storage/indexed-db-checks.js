// What is particular to IndexedDB. Each check runs in a page or a worker, and takes an unused database name.
import { promisifyRequest } from 'idb-keyval'
import { STORE_NAME } from '../../src/storage/indexed-db/connection.ts'
import { PAGE_BYTES } from '../../src/storage/indexed-db/pages.ts'
import { indexedDbStorage } from '../../src/storage/indexed-db/storage.ts'
import { failsWith, same, sameBytes } from '../support/assert.js'
import { noise } from '../support/random.js'
import { CREATE, EXISTING, holds, LOG, READ_ONLY, TABLE, using, writeFile } from './conformance.js'

/** Makes one request behind the storage's back. */
async function raw(name, request) {
  const database = await promisifyRequest(indexedDB.open(name))
  const transaction = database.transaction(STORE_NAME, 'readwrite')
  const pending = request(transaction.objectStore(STORE_NAME))
  await promisifyRequest(transaction).finally(() => database.close())
  return pending.result
}

async function dump(name) {
  const values = await raw(name, (store) => store.getAll())
  return [await raw(name, (store) => store.getAllKeys()), values.map((value) => value.byteLength ?? value)]
}

const exists = async (name) => (await indexedDB.databases()).some((database) => database.name === name)

/** Shows `observe` the receiver, result and arguments of each call of a platform method during `work`. */
async function watching({ prototype }, method, observe, work) {
  const original = prototype[method]
  prototype[method] = function (...args) {
    const result = original.apply(this, args)
    observe(this, result, args)
    return result
  }
  try {
    return await work()
  } finally {
    prototype[method] = original
  }
}

async function transactionsOf(work) {
  const seen = []
  await watching(IDBDatabase, 'transaction', (_database, transaction) => seen.push(transaction), work)
  return seen
}

/** A volume with ten bytes in its log. `drop` closes its connection with no event. */
async function started(name, options) {
  const losses = []
  const storage = indexedDbStorage(name, { ...options, onLost: ({ code }) => losses.push(code) })
  const volume = await storage.open(CREATE)
  const writer = await volume.create(LOG)
  const [{ db }] = await transactionsOf(() => writer.append(noise(10)))
  return { storage, volume, writer, losses, drop: () => db.close() }
}

/** The first transaction of `work` commits, but reports a lost connection. */
function losingReply(work, meanwhile) {
  let isFirst = true
  const lose = (_database, transaction) => {
    if (!isFirst) return
    isFirst = false
    transaction.addEventListener('complete', async (event) => {
      event.stopImmediatePropagation()
      await meanwhile?.()
      Object.defineProperty(transaction, 'error', { value: new DOMException('Connection lost', 'UnknownError') })
      transaction.dispatchEvent(new Event('abort'))
    })
  }
  return watching(IDBDatabase, 'transaction', lose, work)
}

const afterTen = (bytes) => Uint8Array.from([...noise(10), ...bytes])
const SMALL_APPENDS = [({ writer }) => writer.append(noise(5))]
const CHANGES = [
  ...SMALL_APPENDS,
  ({ writer }) => writer.append(noise(2 * PAGE_BYTES)),
  ({ writer }) => writer.appendDurably(noise(5)),
  ({ writer }) => writer.sync(),
  ({ writer }) => writer.truncate(0),
  ({ volume }) => volume.create(TABLE),
  ({ volume }) => volume.replace('VARVE', noise(5)),
  ({ volume }) => volume.remove(LOG),
]

export const indexedDbChecks = {
  // No constant from the source here: users' data stays as it is when one of them changes.
  async 'records laid out as format 1 says are read from any offset'(name) {
    const bytes = noise(40_000)
    const request = indexedDB.open(name)
    request.onupgradeneeded = () => {
      const store = request.result.createObjectStore('varve-files')
      store.put('1-2', 0)
      store.put({ name: LOG, bytes: 32_768, growing: true }, LOG)
      const starts = [0, 16_384, 32_768, 33_000]
      for (const [i, start] of starts.entries()) store.put(bytes.slice(start, starts[i + 1]).buffer, [LOG, start])
    }
    const database = await promisifyRequest(request)
    database.close()
    await using(indexedDbStorage(name), EXISTING, async (volume) => {
      await holds(volume, { [LOG]: bytes })
      for (let at = 0; at < bytes.length; at += 5000) {
        sameBytes(await volume.read(LOG, at, 5000), bytes.subarray(at, at + 5000))
      }
    })
  },

  async 'an eight-byte view of a 64 MB buffer stores eight bytes'(name) {
    const view = new Uint8Array(64_000_000).subarray(100, 108)
    await using(indexedDbStorage(name), CREATE, async (volume) => {
      await writeFile(volume, TABLE, view)
      await volume.replace('VARVE', view)
    })
    const [, values] = await dump(name)
    same(values.filter(Number.isInteger), [8, 8])
  },

  async 'small appends become whole pages, and a cold read fetches one'(name) {
    const bytes = noise(2 * PAGE_BYTES + 1000)
    await using(indexedDbStorage(name), CREATE, async (volume) => {
      const writer = await volume.create(LOG)
      for (let at = 0; at < bytes.length; at += 1000) await writer.append(bytes.subarray(at, at + 1000))
    })
    same((await dump(name))[1].filter(Number.isInteger), [PAGE_BYTES, PAGE_BYTES, 232, 768])
    await using(indexedDbStorage(name), EXISTING, async (volume) => {
      const keys = []
      const read = () => volume.read(LOG, PAGE_BYTES + 9, 4096)
      await watching(IDBObjectStore, 'get', (_store, _request, [key]) => keys.push(key), read)
      same(keys, [[LOG, PAGE_BYTES]])
    })
  },

  async 'whatever promises durability is written by strict transactions, and only while that is due'(name) {
    const { volume, writer } = await started(name)
    const durabilities = async (work) => (await transactionsOf(work)).map(({ durability }) => durability)
    const twice = ['strict', 'strict']
    same(await durabilities(() => volume.syncNames()), [])
    same(await durabilities(() => writer.append(noise(1))), ['relaxed'])
    same(await durabilities(() => writer.sync()), twice)
    same(await durabilities(() => writer.sync()), [])
    same(await durabilities(() => writer.appendDurably(noise(1))), twice)
    same(await durabilities(() => writer.appendDurably(noise(3 * PAGE_BYTES))), twice)
    same(await durabilities(() => volume.syncFile(LOG)), [])
    same(await durabilities(() => volume.create(TABLE)), twice)
    same(await durabilities(() => volume.remove(TABLE)), ['strict'])
    same(await durabilities(() => volume.replace('VARVE', noise(1))), twice)
    await volume.close()
  },

  async 'a transaction aborted after its request succeeded is an error, and is not visible'(name) {
    const { volume, writer } = await started(name)
    const { commit } = IDBTransaction.prototype
    const abortLate = (store, request) => request.addEventListener('success', () => store.transaction.abort())
    IDBTransaction.prototype.commit = () => {}
    try {
      await failsWith('IO', () => watching(IDBObjectStore, 'add', abortLate, () => writer.append(noise(5))), LOG)
      const replace = () => volume.replace('VARVE', noise(5))
      await failsWith('IO', () => watching(IDBObjectStore, 'put', abortLate, replace), 'VARVE')
    } finally {
      IDBTransaction.prototype.commit = commit
    }
    await holds(volume, { [LOG]: noise(10) })
    await volume.close()
    await using(indexedDbStorage(name), EXISTING, (again) => holds(again, { [LOG]: noise(10) }))
  },

  async 'a vanished, shortened or unreadable page is corrupt, and other ranges read'(name) {
    const bytes = noise(5 * PAGE_BYTES)
    const storage = indexedDbStorage(name)
    await using(storage, CREATE, (volume) => writeFile(volume, TABLE, bytes))
    await raw(name, (store) => store.put(new ArrayBuffer(5), [TABLE, PAGE_BYTES]))
    await raw(name, (store) => store.put('text', [TABLE, 2 * PAGE_BYTES]))
    await raw(name, (store) => store.delete([TABLE, 4 * PAGE_BYTES]))
    await using(storage, EXISTING, async (volume) => {
      same(await volume.list(), [{ name: TABLE, bytes: bytes.length }])
      const readPage = (page) => volume.read(TABLE, page * PAGE_BYTES, 50)
      for (const page of [1, 2, 4]) await failsWith('CORRUPT', () => readPage(page), TABLE)
      await failsWith('CORRUPT', () => volume.read(TABLE, 0, bytes.length), TABLE)
      const unreadable = (_store, _request, [key]) => {
        if (Array.isArray(key)) throw new DOMException('The file is gone', 'NotReadableError')
      }
      await failsWith('CORRUPT', () => watching(IDBObjectStore, 'get', unreadable, () => readPage(0)), TABLE)
      for (const page of [0, 3]) sameBytes(await readPage(page), bytes.subarray(page * PAGE_BYTES).subarray(0, 50))
    })
  },

  async 'a vanished append in the middle of a log does not shift the later ones'(name) {
    const { storage, volume, writer } = await started(name)
    for (const seed of [2, 3, 4]) await writer.append(noise(10, seed))
    await volume.close()
    await raw(name, (store) => store.delete([LOG, 10]))
    await using(storage, EXISTING, async (again) => {
      await failsWith('CORRUPT', () => again.read(LOG, 0, 20), LOG)
      sameBytes(await again.read(LOG, 20, 10), noise(10, 3))
    })
  },

  async 'a dropped connection is made again'(name) {
    const { volume, writer, losses, drop } = await started(name)
    drop()
    await Promise.all([writer.append(noise(5)), volume.read(LOG, 0, 10), volume.replace('VARVE', noise(1))])
    await holds(volume, { [LOG]: afterTen(noise(5)), VARVE: noise(1) })
    same(losses, [])
    await volume.close()
  },

  async 'an append whose reply is lost applies once'(name) {
    for (const length of [5, 2 * PAGE_BYTES]) {
      const { storage, volume, writer } = await started(name + length)
      await losingReply(() => writer.append(noise(length)))
      await volume.close()
      await using(storage, EXISTING, (again) => holds(again, { [LOG]: afterTen(noise(length)) }))
    }
  },

  async 'an append that landed before a takeover, its reply lost, is not called refused'(name) {
    const { writer } = await started(name, { lock: false })
    let successor
    const takeOver = async () => {
      successor = await indexedDbStorage(name).open(EXISTING)
    }
    await failsWith('IO', () => losingReply(() => writer.append(noise(5)), takeOver))
    await holds(successor, { [LOG]: afterTen(noise(5)) })
    await successor.close()
  },

  async 'a deposed owner can commit nothing, and is told once'(name) {
    for (const [index, change] of CHANGES.entries()) {
      const old = await started(name + index, { lock: false })
      same(await old.storage.isOwner(), true)
      await using(indexedDbStorage(name + index, { lock: false }), EXISTING, async (volume) => {
        const before = await dump(name + index)
        await failsWith('LOCKED', () => change(old))
        await failsWith('LOCKED', () => old.volume.read(LOG, 0, 1))
        await old.writer.close()
        await old.volume.close(true)
        same([await old.storage.isOwner(), old.losses], [false, ['VARVE_LOCKED']])
        same(await dump(name + index), before)
        await holds(volume, { [LOG]: noise(10) })
      })
    }
  },

  async 'removing a database also removes a scratch database that was left behind'(name) {
    const volume = await indexedDbStorage(name).open(CREATE)
    const scratch = await promisifyRequest(indexedDB.open(`${name}\0`))
    scratch.close()
    await volume.close(true)
    same([await exists(name), await exists(`${name}\0`)], [false, false])
  },

  async 'a deposed owner can add nothing to a log that its successor has removed'(name) {
    for (const way of ['append', 'appendDurably']) {
      const { writer } = await started(name + way, { lock: false })
      await writer.sync()
      await using(indexedDbStorage(name + way), EXISTING, (volume) => volume.remove(LOG))
      await failsWith('LOCKED', () => writer[way](noise(5)))
    }
  },

  async 'a record that a deposed owner of version 0.1 did not live to take back is no part of the file'(name) {
    const { storage, volume } = await started(name)
    await volume.close()
    await using(storage, EXISTING, () => raw(name, (store) => store.put(new ArrayBuffer(5), [LOG, 10])))
    await using(storage, EXISTING, (again) => holds(again, { [LOG]: noise(10) }))
  },

  async 'a deposed owner does not call a file that its successor removed damaged'(name) {
    const old = await started(name, { lock: false })
    await using(indexedDbStorage(name), EXISTING, (volume) => volume.remove(LOG))
    await failsWith('LOCKED', () => old.volume.read(LOG, 0, 10))
  },

  async 'a read-only opener changes nothing and deposes nobody'(name) {
    const { storage, volume } = await started(name, { lock: false })
    const before = await dump(name)
    await using(indexedDbStorage(name), READ_ONLY, (reader) => holds(reader, { [LOG]: noise(10) }))
    same([await dump(name), await storage.isOwner()], [before, true])
    await volume.close()
  },

  async 'an emptied store is noticed and not written over'(name) {
    for (const [index, change] of CHANGES.slice(SMALL_APPENDS.length).entries()) {
      const old = await started(name + index)
      await raw(name + index, (store) => store.clear())
      await failsWith('CORRUPT', () => change(old), 'wiped')
      same([await dump(name + index), old.losses], [[[], []], ['VARVE_CORRUPT']])
    }
  },

  async 'a small append to a log is one request, so only the next other commit notices an emptied store'(name) {
    const { writer, losses } = await started(name)
    await raw(name, (store) => store.clear())
    let reads = 0
    await watching(
      IDBObjectStore,
      'get',
      () => reads++,
      () => writer.append(noise(5)),
    )
    await failsWith('CORRUPT', () => writer.sync(), 'wiped')
    same([reads, losses], [0, ['VARVE_CORRUPT']])
  },

  async 'a database deleted while the connection was down is not made again'(name) {
    const { writer, drop } = await started(name)
    drop()
    await promisifyRequest(indexedDB.deleteDatabase(name))
    await failsWith('CORRUPT', () => writer.append(noise(1)), 'wiped')
    same(await exists(name), false)
  },

  async 'a database made again by someone else is not mistaken for ours'(name) {
    const { volume, drop } = await started(name, { lock: false })
    drop()
    await promisifyRequest(indexedDB.deleteDatabase(name))
    await using(indexedDbStorage(name), CREATE, (other) => writeFile(other, LOG, noise(10, 2)))
    await failsWith('LOCKED', () => volume.read(LOG, 0, 10))
  },

  async 'a delete by another connection finishes, and later calls say so'(name) {
    const old = await started(name)
    await promisifyRequest(indexedDB.deleteDatabase(name))
    for (const change of CHANGES) await failsWith('CLOSED', () => change(old), 'deleted')
    same([old.losses, await exists(name)], [['VARVE_CLOSED'], false])
    await using(old.storage, CREATE, (volume) => holds(volume, {}))
  },

  async "someone else's database is refused untouched"(name) {
    const request = indexedDB.open(name, 3)
    request.onupgradeneeded = () => request.result.createObjectStore('notes').put('kept', 1)
    const theirs = await promisifyRequest(request)
    for (const access of [CREATE, READ_ONLY]) {
      await failsWith('INVALID_ARGUMENT', () => indexedDbStorage(name).open(access), name)
    }
    const note = await promisifyRequest(theirs.transaction('notes').objectStore('notes').get(1))
    same([theirs.version, [...theirs.objectStoreNames], note], [3, ['notes'], 'kept'])
    theirs.close()
  },
}
