import { gunzipSync } from 'node:zlib'
import { readRecords } from '../../../src/addons/records/index.ts'

/** The records of text or bytes, and the reader's notes. */
export async function read(input, { name, chunkBytes = 65_536, ...options } = {}) {
  const bytes = Buffer.from(input)
  const source = {
    name,
    async *read() {
      for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes)
    },
    async *gunzip() {
      yield gunzipSync(bytes)
    },
  }
  const reading = readRecords(source, options)
  const records = []
  for await (const record of reading) records.push(record)
  return { records, values: records.map(({ value }) => value), notes: reading.notes }
}

export const valuesIn = async (input, options) => (await read(input, options)).values
