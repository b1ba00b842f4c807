// The visitor's database, which all tabs share. A reset or a restore fills a new database and then points every tab at
// it, so no tab has to close first, and a restore that fails has touched nothing.
import { open, restore } from 'varve'
import { type Claim, claim, dataName, newName, setDataName } from '../page/databases.ts'
import { inTurn } from '../page/turns.ts'
import { FILE_KEYSPACES } from './file/keyspaces.ts'

/** With the default, a long file sets off compactions that take longer than its own writes. */
const MEMTABLE_BYTES = 32 * 2 ** 20

const openData = (name: string) =>
  open(name, { valueEncoding: 'utf8', keyspaces: FILE_KEYSPACES, memtableBytes: MEMTABLE_BYTES })

export type DataDb = Awaited<ReturnType<typeof openData>>

export class Shelf {
  readonly #tabs = new BroadcastChannel('varve-demo data')
  readonly #inTurn = inTurn()
  readonly #onChange: () => void
  readonly #onError: (error: unknown) => void
  #current?: Claim & { db: DataDb }

  constructor(onChange: () => void, onError: (error: unknown) => void) {
    this.#onChange = onChange
    this.#onError = onError
    this.#tabs.onmessage = () => this.#follow().catch(onError)
  }

  /** The database that holds the data now. */
  database(): Promise<DataDb> {
    return this.#inTurn(async () => this.#current?.db ?? this.#open())
  }

  reset(): Promise<void> {
    return this.#replace(async () => {})
  }

  restore(archive: Blob, onProgress: (done: number) => void): Promise<void> {
    return this.#replace(async (name) => {
      await restore(name, archive.stream(), { onProgress: ({ done }) => onProgress(done / archive.size) })
      // Refuses the backup of a database with other encodings, while the old data still stands.
      await (await openData(name)).close()
    })
  }

  async #replace(fill: (name: string) => Promise<void>): Promise<void> {
    const { name, release } = await claim(newName('data'))
    try {
      await fill(name)
      await setDataName(name)
      this.#tabs.postMessage('replaced')
      await this.#follow()
    } finally {
      await release()
    }
  }

  #follow(): Promise<void> {
    return this.#inTurn(async () => {
      const old = this.#current
      this.#current = undefined
      this.#onChange()
      await old?.db.close().finally(old.release)
    })
  }

  /** A database that no longer answers, as after the site's data is cleared, is opened anew. */
  #survive(db: DataDb, error: unknown): void {
    this.#onError(error)
    db.stats()
      .catch(() => (db === this.#current?.db ? this.#follow() : undefined))
      .catch(this.#onError)
  }

  async #open(): Promise<DataDb> {
    const claimed = await claim(await dataName())
    try {
      const db = await openData(claimed.name)
      db.watch({}, this.#onChange)
      // A new file changes the size that the page shows.
      db.keyspace('file').watch({}, this.#onChange)
      db.on('error', (error) => this.#survive(db, error))
      this.#current = { ...claimed, db }
      return db
    } catch (error) {
      await claimed.release()
      throw error
    }
  }
}
