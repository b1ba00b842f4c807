import { ReadableStream as NodeStream } from 'node:stream/web'
import { restore as restoreDatabase } from '../../../index.ts'
import { type Command, UsageError } from '../command.ts'
import { look } from '../database.ts'
import { openInput } from '../load/input.ts'
import { isStandardStream, type Output, writeNewFile } from '../output.ts'
import { formatBytes, printable } from '../text.ts'

export const backup: Command = {
  operands: ['DB', '[FILE]'],
  summary: 'Write the whole database as one archive',
  details: 'Writes to a new FILE, or to standard output. "varve restore" reads it back.',
  flags: {},
  async run({ operands: [location, path], out, long }) {
    if (isStandardStream(path) && out.isTerminal) throw new UsageError('Name a FILE, or send the archive to a pipe.')
    return look(location, async (db) => {
      async function writeTo(to: Output): Promise<number> {
        let bytes = 0
        for await (const chunk of db.backup(long)) {
          await to.write(chunk)
          bytes += chunk.length
        }
        return bytes
      }
      if (isStandardStream(path)) return void (await writeTo(out))
      const bytes = await writeNewFile(path, writeTo)
      return { text: `Wrote ${formatBytes(bytes)} to ${printable(path)}.`, json: { bytes } }
    })
  },
}

export const restore: Command = {
  operands: ['NEW_DB', '[FILE]'],
  summary: 'Make a new database from an archive',
  details: 'Reads FILE or standard input. It never replaces a database.',
  flags: {},
  async run({ operands: [location, path], long }) {
    const input = await openInput(path, long)
    // This stream never reads ahead, which on a pipe that stays open would keep the process alive after a failure.
    const archive = NodeStream.from(input.read(true)) as ReadableStream<Uint8Array>
    await restoreDatabase(location, archive, { signal: long.signal }).finally(input.close)
    return { text: `Restored to ${printable(location)}.`, json: { restored: location } }
  },
}
