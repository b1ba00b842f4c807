// The named keyspaces, as the manifest records them, and the operand mergers of those that are declared.

import { Serial } from '../../base/async/serial.ts'
import { type KeyRange, prefixEnd, rangesOverlap } from '../../base/bytes.ts'
import { describeValue } from '../../base/describe.ts'
import { failure } from '../../base/errors.ts'
import type { Manifest } from '../../lsm/manifest/manifest.ts'
import type { KeyspaceRecord } from '../../lsm/manifest/version.ts'
import { encodeVarints } from '../../lsm/table/format.ts'
import { byKeyspace, type MergerLookup } from '../../merge-operator/merger-lookup.ts'
import type { OperandMerger } from '../../merge-operator/operand-merger.ts'
import type { Declaration } from '../contract/store.ts'

export function keyspaceRange(id: number): KeyRange {
  const start = encodeVarints(id)
  return { start, end: prefixEnd(start) }
}

function checkDeclaration(stored: KeyspaceRecord, declared: Declaration): void {
  const subject = stored.name ? `The keyspace ${describeValue(stored.name)}` : 'The default keyspace'
  const mismatch = (field: 'operator' | `${'key' | 'value' | 'operand'}Encoding`): string => {
    const given = declared[field] === undefined ? 'none' : describeValue(declared[field])
    const option = field === 'operator' ? 'mergeOperator' : field
    return `${subject} was written with the ${option} ${describeValue(stored[field])}, but is opened with ${given}. Use the same one`
  }
  const { operator } = stored
  if (operator !== undefined && operator !== declared.operator && !declared.replaces?.includes(operator)) {
    throw failure('OPERATOR_MISMATCH', `${mismatch('operator')}, or one that lists it in \`replaces\`.`)
  }
  for (const field of ['keyEncoding', 'valueEncoding', 'operandEncoding'] as const) {
    if (stored[field] !== undefined && stored[field] !== declared[field])
      throw failure('ENCODING_MISMATCH', `${mismatch(field)}.`)
  }
}

export class Keyspaces {
  readonly #manifest: Manifest
  readonly #readOnly: boolean
  readonly #changes = new Serial()
  readonly #mergers = new Map<number, OperandMerger>()
  readonly mergerFor: MergerLookup = byKeyspace(this.#mergers)

  constructor(manifest: Manifest, readOnly: boolean) {
    this.#manifest = manifest
    this.#readOnly = readOnly
  }

  /** A read-only database records nothing: a keyspace that it lacks reads as empty. */
  declare(declarations: readonly Declaration[]): Promise<KeyspaceRecord[]> {
    return this.#changes.run(async () => {
      let { keyspaces, nextKeyspaceId } = this.#manifest.state
      const records = declarations.map((declared) => {
        const { replaces, merger, ...format } = declared
        const stored = keyspaces.find(({ name }) => name === declared.name)
        if (stored) checkDeclaration(stored, declared)
        if (stored && stored.operator === declared.operator) return stored
        const record = { ...format, id: stored?.id ?? (declared.name ? nextKeyspaceId++ : 0) }
        keyspaces = [...keyspaces.filter((other) => other !== stored), record]
        return record
      })
      if (keyspaces !== this.#manifest.state.keyspaces && !this.#readOnly) {
        await this.#manifest.commit({ set: { keyspaces, nextKeyspaceId } })
      }
      declarations.forEach(({ merger }, i) => void (merger && this.#mergers.set(records[i].id, merger)))
      return records
    })
  }

  /** `tombstone` is durable before the record goes, and ids are never reused. An unknown name is already dropped. */
  drop(name: string, tombstone: (id: number) => Promise<void>): Promise<void> {
    return this.#changes.run(async () => {
      const { keyspaces } = this.#manifest.state
      const dropped = keyspaces.find((keyspace) => keyspace.name === name)
      if (!dropped) return
      await tombstone(dropped.id)
      await this.#manifest.commit({ set: { keyspaces: keyspaces.filter((keyspace) => keyspace !== dropped) } })
      this.#mergers.delete(dropped.id)
    })
  }

  ended(): Promise<void> {
    return this.#changes.run(() => undefined)
  }

  /** The keyspaces in `range` that have an operand merger; undefined where one of them needs a user's code. */
  portableIn(range: KeyRange): KeyspaceRecord[] | undefined {
    const merging = this.#manifest.state.keyspaces.filter(
      ({ id }) => this.#mergers.has(id) && rangesOverlap(keyspaceRange(id), range),
    )
    return merging.every(({ id }) => this.#mergers.get(id)?.portable) ? merging : undefined
  }
}
