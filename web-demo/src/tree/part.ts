// The tree's controls. Whatever they ask of the database takes its turn, so none finds it half open.
import { inspect, type TableInfo } from 'varve/inspect'
import { byId, chosenIn, reducedMotion } from '../page/dom.ts'
import { Notice } from '../page/notice.ts'
import { holdOffRaces, onQuietWanted } from '../page/quiet.ts'
import { coalesced, inTurn, sleep } from '../page/turns.ts'
import { TableViewer } from '../table/viewer.ts'
import { type Strategy, TreeDatabase, type TreeDb } from './database.ts'
import { Runner } from './runner.ts'
import { Scene } from './scene.ts'
import { WORKLOADS } from './workloads.ts'

const OPENING_RUN_SECONDS = 20
const LONGEST_RUN_SECONDS = 120
const AT_REST = 'At rest, Varve tidies its layers by itself.'
const FRAME_MS = 50
/** By this long after the last write, the engine has begun to tidy up by itself. */
const REST_MS = 1200

export class TreePart {
  readonly #notice = new Notice('tree-notice')
  readonly #runButton = byId('tree-run')
  readonly #inTurn = inTurn()
  readonly #viewer = new TableViewer((table) => this.#pick(table))
  readonly #scene = new Scene(this.#viewer, (table) => {
    this.#pick(table)
    byId('table').scrollIntoView()
    byId('table-choice').focus({ preventScroll: true })
  })
  readonly #redraw = coalesced(() => this.#draw(), FRAME_MS)
  readonly #runner = new Runner({
    workload: () => WORKLOADS[chosenIn(byId('tree-workload'))],
    writesPerSecond: () => Number(byId('tree-pace', HTMLSelectElement).value),
    onProgress: this.#redraw,
  })
  readonly #tree = new TreeDatabase({
    onJob: (job) => {
      this.#scene.follow(job)
      this.#redraw()
    },
    onStall: (isStalled, reason) => this.#run && this.#notice.say(isStalled ? `Writers wait: ${reason}.` : ''),
    onError: this.#notice.fail,
  })
  #run?: AbortController
  /** Whether the last run ended by the clock, and not because anyone wanted it to. */
  #hasTimedOut = false

  start(): void {
    this.#runButton.onclick = () => (this.#run ? this.#pause(AT_REST) : this.#play(LONGEST_RUN_SECONDS))
    byId('tree-step').onclick = () => {
      this.#pause()
      this.#drive((db) => this.#runner.step(db))
    }
    byId('tree-clear').onclick = () => this.#reopen(() => this.#empty())
    byId('tree-strategy').onchange = () => this.#reopen()
    byId('tree-workload').onchange = () => {
      this.#explain()
      if (!this.#run && !this.#hasTimedOut) return
      this.#pause()
      this.#play(LONGEST_RUN_SECONDS)
    }
    byId('table-choice').addEventListener('focus', () => this.#pause())
    onQuietWanted(() => this.#run && this.#pause('A race paused this run.'))
    document.addEventListener('visibilitychange', () => document.hidden && this.#run && this.#pause())
    this.#explain()
    this.#reopen()
    if (reducedMotion.matches) this.#notice.say('Press Step or Run to begin.')
    else if (document.hidden) document.addEventListener('visibilitychange', () => this.#greet(), { once: true })
    else this.#greet()
    // On a small screen the tree is out of sight at first, and its opening run may end unseen.
    const observer = new IntersectionObserver((entries) => {
      if (!entries.some(({ isIntersecting }) => isIntersecting)) return
      observer.disconnect()
      if (!this.#hasTimedOut) return
      this.#pause()
      this.#greet()
    })
    observer.observe(byId('tables'))
  }

  #greet(): void {
    this.#play(OPENING_RUN_SECONDS)
  }

  #explain(): void {
    byId('tree-hint').textContent = WORKLOADS[chosenIn(byId('tree-workload'))].hint
  }

  #play(seconds: number): void {
    const run = new AbortController()
    const timer = setTimeout(() => {
      this.#pause(`Paused after ${seconds} seconds. ${AT_REST}`)
      this.#hasTimedOut = true
    }, 1000 * seconds)
    run.signal.onabort = () => clearTimeout(timer)
    this.#run = run
    this.#runButton.textContent = 'Pause'
    this.#notice.say('')
    this.#drive(
      (db) => this.#runner.run(db, run.signal),
      () => this.#run === run && this.#pause(),
    )
  }

  #pause(why = ''): void {
    this.#run?.abort()
    this.#run = undefined
    this.#hasTimedOut = false
    this.#runButton.textContent = 'Run'
    this.#notice.say(why)
  }

  #pick(table: TableInfo): void {
    const { db } = this.#tree
    this.#pause()
    if (db) void this.#viewer.choose(inspect(db), table).then(this.#redraw)
  }

  #reopen(before?: () => Promise<void>): void {
    const wasRunning = this.#run !== undefined
    this.#pause()
    this.#enqueue(async () => {
      await before?.()
      await this.#tree.open(chosenIn(byId('tree-strategy')) as Strategy)
    })
    if (wasRunning) this.#play(LONGEST_RUN_SECONDS)
  }

  async #empty(): Promise<void> {
    await this.#tree.discard()
    this.#runner.forget()
    this.#scene.clear()
  }

  /** Runs a workload. No race starts before it has ended, and the compactions that follow it. */
  #drive(work: (db: TreeDb) => Promise<void>, onEnd?: () => void): void {
    const drive = async (): Promise<void> => {
      const { db } = this.#tree
      if (!db) throw new Error('The tree’s database could not be opened. Press Empty to try again.')
      const allowRaces = await holdOffRaces()
      await work(db).finally(() => void this.#rest(db).finally(allowRaces))
    }
    this.#enqueue(() => drive().finally(onEnd))
  }

  async #rest(db: TreeDb): Promise<void> {
    await sleep(REST_MS)
    if (!this.#run && db === this.#tree.db) await db.settle().catch((error) => this.#failIfOpen(db, error))
  }

  /** Closing a database cuts its calls short, which is no failure. */
  #failIfOpen(db: TreeDb, error: unknown): void {
    if (db === this.#tree.db) this.#notice.fail(error)
  }

  #enqueue(work: () => Promise<void>): void {
    void this.#inTurn(() => this.#notice.attempt(work)).then(this.#redraw)
  }

  async #draw(): Promise<void> {
    const { db } = this.#tree
    if (db)
      await this.#scene.draw(db, this.#runner.writeCount, !!this.#run).catch((error) => this.#failIfOpen(db, error))
  }
}
