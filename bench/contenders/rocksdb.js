import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { KEY_BYTES, VALUE_BYTES } from '../inputs/entries.js'

export const rocksdb = (host) => ({
  /** Milliseconds, by db_bench's own clock. */
  async timeCompaction({ count, compression, memtableBytes }) {
    const flags = {
      db: host.location,
      benchmarks: 'filluniquerandom,flush,compact',
      num: count,
      key_size: KEY_BYTES,
      value_size: VALUE_BYTES,
      compression_ratio: 0.5,
      compression_type: compression,
      write_buffer_size: memtableBytes,
      disable_auto_compactions: 1,
      disable_wal: 1,
      subcompactions: 1,
      bloom_bits: 10,
      seed: 1,
    }
    const parameters = Object.entries(flags).map(([name, value]) => `--${name}=${value}`)
    const { stdout } = await promisify(execFile)('db_bench', parameters)
    const microseconds = /^compact +: +([\d.]+) micros\/op/m.exec(stdout)?.[1]
    if (!microseconds) throw new Error(`db_bench reported no compaction:\n${stdout}`)
    return microseconds / 1000
  },
})
