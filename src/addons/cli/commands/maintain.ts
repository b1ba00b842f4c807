import { isFailure } from '../../../base/errors.ts'
import { type Problem, repair as repairDatabase } from '../../../index.ts'
import type { Command, Report } from '../command.ts'
import { look, withDatabase } from '../database.ts'
import { definedOnly, toJson } from '../tagged-json.ts'
import { counted, formatBytes, printable } from '../text.ts'

function showProblem({ file, message, keyspace, bounds }: Problem): string {
  const place = [keyspace && `keyspace ${toJson(keyspace)}`, bounds && `keys ${toJson(bounds)}`].filter(Boolean)
  const line = message.includes(file) ? message : `${file}: ${message}`
  return printable(place.length > 0 ? `${line} (${place.join(', ')})` : line)
}

function reportOn(problems: Problem[], conclusion: string): Report {
  const ok = problems.length === 0
  const json = { ok, problems: problems.map(definedOnly) }
  return { text: [...problems.map(showProblem), conclusion].join('\n'), json, negative: !ok }
}

export const verify: Command = {
  operands: ['DB'],
  summary: 'Check every file for damage',
  details: 'Changes nothing. Exits with 1 if it finds damage.',
  flags: {},
  async run({ operands: [location], long }) {
    const { problems } = await look(location, (db) => db.verify(long)).catch((error) => {
      if (!isFailure(error, 'CORRUPT')) throw error
      return { problems: [{ file: location, message: error.message }] }
    })
    const advice = `Found ${counted(problems.length, 'problem')}. "varve repair" copies what is readable.`
    return reportOn(problems, problems.length === 0 ? 'No damage found.' : advice)
  },
}

export const repair: Command = {
  operands: ['DB', 'NEW_DB'],
  summary: 'Copy what is readable into a new database',
  details: 'Leaves DB as it is. Exits with 1 if something could not be copied, and lists it.',
  flags: {},
  async run({ operands: [from, to], long }) {
    const { problems } = await repairDatabase(from, to, long)
    const what = problems.length === 0 ? 'everything' : `what is readable, with ${counted(problems.length, 'problem')},`
    return reportOn(problems, `Copied ${what} to ${printable(to)}.`)
  },
}

export const compact: Command = {
  operands: ['DB'],
  summary: 'Give back the space of overwritten, deleted and expired keys',
  details: 'Compacts every keyspace. The operands of a custom merge operator are kept, unmerged.',
  flags: {},
  run: ({ operands: [location], long }) =>
    withDatabase(location, { compaction: 'manual' }, async (db) => {
      const bytesBefore = (await db.stats()).storedBytes
      await db.compact(undefined, long)
      const bytesAfter = (await db.stats()).storedBytes
      const text = `Compacted from ${formatBytes(bytesBefore)} to ${formatBytes(bytesAfter)}.`
      return { text, json: { bytesBefore, bytesAfter } }
    }),
}
