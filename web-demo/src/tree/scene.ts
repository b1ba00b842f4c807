import type { JobEvent } from 'varve'
import { inspect, type TableInfo } from 'varve/inspect'
import type { TableViewer } from '../table/viewer.ts'
import type { TreeDb } from './database.ts'
import { Journal } from './journal.ts'
import { Meters } from './meters.ts'
import { Strata } from './strata.ts'
import { drawMemtable, drawValueLog } from './surroundings.ts'

/** All that the page shows of the tree. */
export class Scene {
  readonly #journal = new Journal()
  readonly #meters = new Meters()
  readonly #strata: Strata
  readonly #viewer: TableViewer

  constructor(viewer: TableViewer, onPick: (table: TableInfo) => void) {
    this.#viewer = viewer
    this.#strata = new Strata(onPick)
  }

  follow(job: JobEvent): void {
    this.#journal.follow(job)
    this.#strata.follow(job)
  }

  async draw(db: TreeDb, writeCount: number, isRunning: boolean): Promise<void> {
    const inspector = inspect(db)
    const [stats, tree] = await Promise.all([db.stats(), inspector.tree()])
    this.#viewer.offer(inspector, tree.levels.flat(), isRunning)
    drawMemtable(stats, writeCount)
    drawValueLog(tree.valueFiles, stats)
    this.#strata.draw(tree.levels, stats.baseLevel, this.#viewer.chosenId)
    this.#meters.follow(stats, writeCount, isRunning)
  }

  clear(): void {
    this.#journal.clear()
    this.#meters.clear()
    this.#viewer.clear()
  }
}
