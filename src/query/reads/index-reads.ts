import { READ_OPTIONS } from '../../api/arguments/call-options.ts'
import { RangeReads } from '../../api/ranges/range-reads.ts'
import { checkFields } from '../../base/checks.ts'

/** What `keyspace.index(name)` gives. */
export class IndexReads extends RangeReads {
  async get(indexKey: unknown, options?: unknown): Promise<unknown> {
    const { snapshot } = checkFields(options, 'read option', READ_OPTIONS)
    const [value] = await this.values({ equals: indexKey, limit: 1, snapshot }).toArray()
    return value
  }
}
