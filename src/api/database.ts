import type { Runtime } from '../base/async/runtime.ts'
import { ALL_KEYS } from '../base/bytes.ts'
import { checkChoice, checkFields, checkFunction, invalid, wrong } from '../base/checks.ts'
import { markNotReactive } from '../base/handle.ts'
import type { Events, Stats } from '../engine/contract/event-types.ts'
import type { Store } from '../engine/contract/store.ts'
import { backupStream } from '../tools/backup.ts'
import { pinAllWrites, toolContextOf } from '../tools/tool-context.ts'
import { verifyFiles } from '../tools/verify.ts'
import { problemsOf } from './admin/problems.ts'
import { statsOf } from './admin/stats.ts'
import { BOUNDS, rangeOf } from './arguments/bounds.ts'
import { checkLongCallOptions } from './arguments/call-options.ts'
import type { KeyspaceCodec } from './codec/keyspace-codec.ts'
import type { DbContext } from './db-context.ts'
import { closeOnDispose } from './disposal.ts'
import { Reporter } from './events/reporter.ts'
import { VarveKeyspace } from './keyspace.ts'
import { indexesOf } from './schema/collection-hooks.ts'
import { VarveSnapshot } from './snapshot.ts'
import { Transactions, type VarveTransaction } from './transaction/transactions.ts'
import type { Database, Named, Problem, Snapshot } from './types.ts'

const EVENTS: readonly (keyof Events)[] = ['job', 'stall', 'error']

/** A job's list of inputs is the one that its manifest edit will name, so a listener must not get hold of it. */
function copyOf<Report extends object>(report: Report): Report {
  const fields = Object.entries(report).map(([name, field]) => [name, Array.isArray(field) ? [...field] : field])
  return Object.fromEntries(fields)
}

/** What `open` gives. It checks every argument, so it takes any; `open` narrows the types to suit the options. */
export class VarveDatabase extends VarveKeyspace implements Database<unknown, unknown, unknown, Named> {
  declare [Symbol.asyncDispose]: () => Promise<void>
  readonly #store: Store
  readonly #context: DbContext
  readonly #codec: KeyspaceCodec
  readonly #runtime: Runtime
  readonly #reporter: Reporter
  readonly #transactions: Transactions
  readonly #keyspaces = new Map<KeyspaceCodec, VarveKeyspace>()

  constructor(store: Store, context: DbContext, runtime: Runtime) {
    const codec = context.codecs.get('') as KeyspaceCodec
    const reporter = new Reporter()
    super(store, context, codec, reporter)
    this.#store = store
    this.#context = context
    this.#codec = codec
    this.#runtime = runtime
    this.#reporter = reporter
    this.#transactions = new Transactions(store, context, runtime)
    store.on('error', (error) => reporter.report(error))
    closeOnDispose(this)
  }

  keyspace(name: unknown): VarveKeyspace {
    const codec = this.#context.named(name)
    const keyspace = this.#keyspaces.get(codec) ?? new VarveKeyspace(this.#store, this.#context, codec, this.#reporter)
    this.#keyspaces.set(codec, keyspace)
    return keyspace
  }

  async dropKeyspace(name: unknown): Promise<void> {
    const store = this.#live()
    if (typeof name !== 'string' || name === '') throw wrong('A keyspace name', 'a string that is not empty', name)
    const declared = this.#context.codecs.get(name)
    if (declared) throw invalid(`${declared.label} is in use. Use clear(), or open the database without declaring it.`)
    return store.dropKeyspace(name)
  }

  snapshot(): Snapshot {
    return new VarveSnapshot(this.#live())
  }

  async transaction<T>(work: (transaction: VarveTransaction) => T | Promise<T>): Promise<T> {
    checkFunction(work, 'The work of a transaction')
    return this.#transactions.run((transaction) => work(transaction))
  }

  async flush(): Promise<void> {
    return this.#afterWrites((store) => store.flush())
  }

  async compact(bounds?: unknown, options?: unknown): Promise<void> {
    this.#live()
    const fields = checkFields(bounds, 'bound', BOUNDS)
    const bounded = BOUNDS.some((name) => fields[name] !== undefined)
    const range = bounded ? rangeOf(this.#codec, fields) : ALL_KEYS
    const checked = checkLongCallOptions(options)
    await this.#afterWrites((store) => store.compact(range, checked))
    await checked.progressEnded()
  }

  async collectGarbage(): Promise<void> {
    return this.#afterWrites((store) => store.collectGarbage())
  }

  async settle(): Promise<void> {
    return this.#afterWrites((store) => store.settle())
  }

  async stats(): Promise<Stats> {
    return statsOf(this.#live())
  }

  async verify(options?: unknown): Promise<{ ok: boolean; problems: Problem[] }> {
    const checked = checkLongCallOptions(options)
    const files = await this.#live().pinFiles()
    try {
      const damage = await verifyFiles(await toolContextOf(files, this.#runtime, checked.signal), files, checked)
      const problems = problemsOf(damage, files.manifest.keyspaces, this.#context.codecs.values())
      for (const codec of this.#context.codecs.values()) {
        problems.push(...((await indexesOf(codec)?.verify(this.#store, checked.signal)) ?? []))
      }
      return { ok: problems.length === 0, problems }
    } finally {
      files.release()
    }
  }

  backup(options?: unknown): ReadableStream<Uint8Array> {
    this.#live()
    const checked = checkLongCallOptions(options)
    return markNotReactive(backupStream(this.#afterWrites(pinAllWrites), this.#runtime, checked))
  }

  on<Name extends keyof Events>(event: Name, listener: (event: Events[Name]) => void): () => void {
    const store = this.#live()
    checkChoice(event, 'The event', EVENTS)
    checkFunction(listener, 'The listener')
    if (event === 'error') return this.#reporter.listen(listener as (error: Events['error']) => void)
    return store.on(event, (report) => this.#reporter.notify(listener, copyOf(report)))
  }

  async close(): Promise<void> {
    this.#context.end('The database is closed. Open it again to use it.')
    return this.#context.inOrder(() => this.#store.close())
  }

  #afterWrites<T>(call: (store: Store) => Promise<T>): Promise<T> {
    const store = this.#live()
    return this.#context.inOrder(() => call(store))
  }

  #live(): Store {
    this.#context.live()
    return this.#store
  }
}
