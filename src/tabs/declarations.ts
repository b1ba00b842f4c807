// What one opener may declare, or drop, while others use the same engine.
import { invalid } from '../base/checks.ts'
import { describeValue } from '../base/describe.ts'
import { failure } from '../base/errors.ts'
import type { Declaration, Store } from '../engine/contract/store.ts'
import type { KeyspaceRecord } from '../lsm/manifest/version.ts'

/** Ids that no stored keyspace reaches. */
const FIRST_UNUSED_ID = 2 ** 27

/** `inUse` is what the other openers have declared. */
export async function declareBeside(
  store: Store,
  declarations: Declaration[],
  inUse: Declaration[],
  readOnly: boolean,
): Promise<KeyspaceRecord[]> {
  for (const { name, operator, replaces } of declarations) {
    // The other tab would apply the new operator's operands with the old operator.
    const old = inUse.find((other) => other.name === name && other.operator !== operator)?.operator
    if (old !== undefined && replaces?.includes(old) && !readOnly) {
      const change = `${describeValue(operator)} cannot replace ${describeValue(old)}`
      throw failure('OPERATOR_MISMATCH', `The mergeOperator ${change} while another tab uses that. Close it first.`)
    }
  }
  if (!readOnly) return store.declare(declarations)

  // A read-only opener is checked like any other, but must leave no record.
  const stored = await store.keyspaces()
  const asStored = declarations.flatMap((declared) => {
    const { operator, name } = stored.find((record) => record.name === declared.name) ?? {}
    if (name === undefined) return []
    return !operator || declared.replaces?.includes(operator) ? { ...declared, operator, merger: undefined } : declared
  })
  await store.declare(asStored)
  return declarations.map(({ merger, ...format }, index) => ({
    ...format,
    id: stored.find(({ name }) => name === format.name)?.id ?? (format.name ? FIRST_UNUSED_ID + index : 0),
  }))
}

export function checkUnused(name: string, inUse: Declaration[]): void {
  if (inUse.some((declared) => declared.name === name)) {
    throw invalid(`Keyspace ${describeValue(name)} is in use in another tab. Close it there first.`)
  }
}
