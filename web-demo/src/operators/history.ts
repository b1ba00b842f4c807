import { type Database, type MergeOperator, open, type Snapshot, VarveError } from 'varve'
import { inspect, type KeyVersion } from 'varve/inspect'
import { type Claim, claim, newName } from '../page/databases.ts'
import type { Step } from './operators.ts'

const KEY = 'key'

/** A snapshot, or without a number, the database as it is now. It sees the versions up to `sequence`. */
export interface Reader {
  number?: number
  sequence: number
  reads: { value: unknown } | { error: string }
}

export interface KeyState {
  /** Both newest first. */
  versions: KeyVersion[]
  readers: Reader[]
}

/** One key in a database of its own, which compacts only when told to. */
export class KeyHistory {
  readonly #db: Database<string, unknown>
  readonly #claim: Claim
  readonly #snapshots = new Map<number, { snapshot: Snapshot; sequence: number }>()
  #snapshotCount = 0
  /** Remembered, because compaction may drop the newest version or take its sequence away. */
  #newestSequence = 0

  private constructor(db: Database<string, unknown>, claimed: Claim) {
    this.#db = db
    this.#claim = claimed
  }

  static async open(mergeOperator: MergeOperator, onError: (error: unknown) => void): Promise<KeyHistory> {
    const claimed = await claim(newName('operators'))
    const db = await open(claimed.name, { mergeOperator, compaction: 'manual', workers: 0 })
    db.on('error', onError)
    return new KeyHistory(db, claimed)
  }

  async apply(step: Step): Promise<void> {
    if ('value' in step) await this.#db[step.type](KEY, step.value)
    else if (step.type === 'delete') await this.#db.delete(KEY)
    else this.#snapshots.set(++this.#snapshotCount, { snapshot: this.#db.snapshot(), sequence: this.#newestSequence })
    const [newest] = await inspect(this.#db).versions(KEY)
    this.#newestSequence = Math.max(this.#newestSequence, newest?.sequence ?? 0)
  }

  release(number: number): void {
    this.#snapshots.get(number)?.snapshot.close()
    this.#snapshots.delete(number)
  }

  compact(): Promise<void> {
    return this.#db.compact()
  }

  async state(): Promise<KeyState> {
    const readers: Reader[] = []
    for (const [number, { snapshot, sequence }] of this.#snapshots) {
      readers.unshift({ number, sequence, reads: await this.#read(snapshot) })
    }
    readers.unshift({ sequence: Infinity, reads: await this.#read() })
    return { versions: await inspect(this.#db).versions(KEY), readers }
  }

  discard(): Promise<void> {
    return this.#db.close().finally(this.#claim.release)
  }

  /** A sum that overflows fails one reader, and the others are still worth showing. */
  async #read(snapshot?: Snapshot): Promise<Reader['reads']> {
    try {
      return { value: await this.#db.get(KEY, { snapshot }) }
    } catch (error) {
      if (error instanceof VarveError && error.code === 'VARVE_MERGE_FAILED') return { error: error.message }
      throw error
    }
  }
}
