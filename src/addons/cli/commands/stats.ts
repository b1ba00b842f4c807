import { sum } from '../../../base/sums.ts'
import type { Command } from '../command.ts'
import { formatsOf, look } from '../database.ts'
import { columns, counted, formatBytes, formatCount, showText } from '../text.ts'

export const stats: Command = {
  operands: ['DB'],
  summary: 'Show sizes, levels and keyspaces',
  details: 'Entries are stored versions: overwritten and deleted keys count until they are compacted.',
  flags: {},
  run: ({ operands: [location] }) =>
    look(location, async (db) => {
      const { storedBytes, memtable, valueLog, levels: allLevels } = await db.stats()
      const keyspaces = await formatsOf(db)
      const levels = allLevels
        .map(({ tables, bytes }, level) => {
          const entries = sum(tables, (table) => table.entries)
          return { level, tables: tables.length, entries, bytes }
        })
        .filter(({ tables }) => tables > 0)
      const totals = [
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
      const sections = [
        totals,
        [['level', 'tables', 'entries', 'size'], ...levelRows],
        [['keyspace', 'keys', 'values', 'operator'], ...keyspaceRows],
      ]
      return {
        text: sections
          .filter((rows) => rows.length > 1)
          .map(columns)
          .join('\n\n'),
        json: { storedBytes, logEntries: memtable.entries, valueLog, levels, keyspaces },
      }
    }),
}
