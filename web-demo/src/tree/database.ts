import { counter, type Database, type JobEvent, type MergeOperator, open } from 'varve'
import { type Claim, claim, newName } from '../page/databases.ts'

export type TreeDb = Database<string, unknown>
export type Strategy = 'leveled' | 'tiered'

/** Far below the usual sizes, so that a few seconds of writes make a tree of several levels. */
const SIZES = {
  memtableBytes: 256_000,
  tableBytes: 36_000,
  baseLevelBytes: 120_000,
  valueLogThreshold: 1024,
}

export interface TreeListener {
  onJob(job: JobEvent): void
  onStall(isStalled: boolean, reason: string): void
  onError(error: unknown): void
}

/** The database behind the picture. Each tab has its own, which is not kept. */
export class TreeDatabase {
  /** Undefined while it is being opened. */
  db?: TreeDb
  readonly #listener: TreeListener
  readonly #runningJobs = new Map<number, JobEvent>()
  #claim?: Claim

  constructor(listener: TreeListener) {
    this.#listener = listener
  }

  /** Opens the same tree under a strategy, which takes over whatever tables it finds. */
  async open(compaction: Strategy): Promise<void> {
    const { onStall, onError } = this.#listener
    await this.#close()
    this.#claim ??= await claim(newName('tree'))
    const db = await open(this.#claim.name, { ...SIZES, compaction, mergeOperator: counter as MergeOperator })
    db.on('job', (job) => this.#follow(job))
    db.on('stall', ({ state, reason }) => onStall(state !== 'released', reason))
    db.on('error', onError)
    this.db = db
  }

  async discard(): Promise<void> {
    const claimed = this.#claim
    this.#claim = undefined
    await this.#close().finally(claimed?.release)
  }

  #follow(job: JobEvent): void {
    if (job.phase === 'start') this.#runningJobs.set(job.id, job)
    else this.#runningJobs.delete(job.id)
    this.#listener.onJob(job)
  }

  async #close(): Promise<void> {
    const { db } = this
    this.db = undefined
    await db?.close()
    // A database that is closing sends no events, so the jobs that it stopped are ended here.
    for (const job of this.#runningJobs.values()) this.#follow({ ...job, phase: 'cancelled' })
  }
}
