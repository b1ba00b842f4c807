import { AbstractSnapshot } from 'abstract-level'
import { VarveSnapshot } from '../../api/snapshot.ts'
import type { Store } from '../../engine/contract/store.ts'

// abstract-level's declarations leave out this constructor's parameter.
const Base = AbstractSnapshot as new (options: object) => AbstractSnapshot

export class LevelSnapshot extends Base {
  readonly inner: VarveSnapshot

  constructor(store: Store, options: object) {
    const inner = new VarveSnapshot(store)
    super(options)
    this.inner = inner
  }

  async _close(): Promise<void> {
    this.inner.close()
  }
}

export interface SnapshotOption {
  snapshot?: AbstractSnapshot | null
}

/** The option in the form that Varve's own reads take. They refuse a snapshot that is not of their database. */
export function readOptionsOf({ snapshot }: SnapshotOption): { snapshot: unknown } | undefined {
  if (snapshot) return { snapshot: snapshot instanceof LevelSnapshot ? snapshot.inner : snapshot }
}
