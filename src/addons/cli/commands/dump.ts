import { internalsOf } from '../../../api/internals.ts'
import { catalogOf } from '../../../api/schema/catalog-changes.ts'
import { inspect } from '../../inspect/index.ts'
import type { Command } from '../command.ts'
import { codecNamed, formatsOf, look } from '../database.ts'
import { END_LINE, entryLine, headerLine } from '../dump-format.ts'
import { isStandardStream, type Output, writeNewFile } from '../output.ts'
import { counted, printable } from '../text.ts'

export const dump: Command = {
  operands: ['DB', '[FILE]'],
  summary: 'Write every key, value, keyspace and expiry as JSON Lines',
  details: 'Writes to a new FILE, or to standard output. "varve load" reads it back.',
  flags: { keyspace: { value: 'NAME', short: 'k', help: 'Only this keyspace. The default one is named ""' } },
  run: ({ operands: [location, path], flags, out, long }) =>
    look(location, async (db) => {
      const only = flags.keyspace === undefined ? undefined : codecNamed(db, flags.keyspace)
      const formats = (await formatsOf(db)).filter(({ name }) => !only || name === only.name)
      const { version } = await catalogOf(internalsOf(db).store)
      async function writeTo(to: Output): Promise<number> {
        let done = 0
        await to.line(headerLine(formats, version))
        for (const { name } of formats) {
          for await (const entry of inspect(db).entries({}, name)) {
            long.signal.throwIfAborted()
            await to.line(entryLine({ keyspace: name || undefined, ...entry }))
            if (++done % 1024 === 0 && !to.isTerminal) long.onProgress({ done })
          }
        }
        await to.line(END_LINE)
        return done
      }
      if (isStandardStream(path)) return void (await writeTo(out))
      const entries = await writeNewFile(path, writeTo)
      return { text: `Wrote ${counted(entries, 'entry', 'entries')} to ${printable(path)}.`, json: { entries } }
    }),
}
