import { sum } from '../../../base/sums.ts'
import { inspect, type StoredIndex } from '../../inspect/index.ts'
import type { Command } from '../command.ts'
import { formatsOf, look } from '../database.ts'
import { columns, counted, formatBytes, formatCount, showText } from '../text.ts'

function describeKeys({ fields, version, many, unique }: StoredIndex): string {
  const source = fields === undefined ? `function, version ${version}` : [fields].flat().join(' + ')
  return `${many ? 'each of ' : ''}${source}${unique ? ', unique' : ''}`
}

export const stats: Command = {
  operands: ['DB'],
  summary: 'Show sizes, levels, keyspaces and indexes',
  details: 'Entries are stored versions: overwritten and deleted keys count until they are compacted.',
  flags: {},
  run: ({ operands: [location] }) =>
    look(location, async (db) => {
      const { storedBytes, memtable, valueLog, levels: allLevels, version, indexes: sizes } = await db.stats()
      const keyspaces = await formatsOf(db)
      const indexes = (await inspect(db).indexes()).map((index, i) => ({ ...index, bytes: sizes[i].bytes }))
      const levels = allLevels
        .map(({ tables, bytes }, level) => {
          const entries = sum(tables, (table) => table.entries)
          return { level, tables: tables.length, entries, bytes }
        })
        .filter(({ tables }) => tables > 0)
      const totals = [
        ...(version > 0 ? [['version', `${version}`]] : []),
        ['stored', formatBytes(storedBytes)],
        ['in the log', counted(memtable.entries, 'entry', 'entries')],
        [
          'value log',
          `${counted(valueLog.files, 'file')}, ${formatBytes(valueLog.liveBytes)} live, ${formatBytes(valueLog.deadBytes)} dead`,
        ],
      ]
      const levelRows = levels.map(({ level, tables, entries, bytes }) => [
        ...[level, tables, entries].map(formatCount),
        formatBytes(bytes),
      ])
      const keyspaceRows = keyspaces.map(({ name, keyEncoding, valueEncoding, operator }) =>
        [name || '(default)', keyEncoding, valueEncoding, operator].map((cell) => showText(cell ?? '-')),
      )
      const indexRows = indexes.map((index) => [
        ...[index.name, index.keyspace || '(default)', describeKeys(index)].map(showText),
        index.state,
        formatBytes(index.bytes),
      ])
      const sections = [
        totals,
        [['level', 'tables', 'entries', 'size'], ...levelRows],
        [['keyspace', 'keys', 'values', 'operator'], ...keyspaceRows],
        [['index', 'keyspace', 'key', 'state', 'size'], ...indexRows],
      ]
      return {
        text: sections
          .filter((rows) => rows.length > 1)
          .map(columns)
          .join('\n\n'),
        json: { storedBytes, logEntries: memtable.entries, valueLog, levels, keyspaces, version, indexes },
      }
    }),
}
