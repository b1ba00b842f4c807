import { treeShape } from '../compaction/plan/index.ts'
import { filesOf } from '../manifest/edit.ts'
import type { TableMeta } from '../manifest/version.ts'
import { valueFileUses } from '../value-log/plan.ts'
import type { Parts } from './assemble.ts'
import type { Stats } from './reports.ts'

const sumOf = <T>(items: readonly T[], count: (item: T) => number): number =>
  items.reduce((sum, item) => sum + count(item), 0)
const bytesOf = (files: readonly { bytes: number }[]): number => sumOf(files, (file) => file.bytes)
const withValues = (table: TableMeta): number => table.bytes + sumOf(table.segmentBytes, ([, bytes]) => bytes)

export function gatherStats(parts: Parts): Stats {
  const { kernel, tree, log, manifest, jobs, options } = parts
  const { version, memtables } = tree
  const shape = treeShape(version, parts.scheduler.running, options)
  const { blocksSearched, ...cache } = kernel.cacheCounts()
  const treeBytes = bytesOf(filesOf(version))
  const deepestBytes = sumOf(version.levels.findLast((tables) => tables.length > 0) ?? [], withValues)
  const uses = valueFileUses(version)
  const liveBytes = sumOf(uses, (use) => use.liveBytes)
  const stored = {
    log: log.writtenBytes,
    tables: jobs.writtenBytes.sst,
    valueLog: jobs.writtenBytes.vlog,
    manifest: manifest.writtenBytes,
  }
  const user = parts.committer.acceptedBytes
  const { readCount } = parts.reader
  return {
    storedBytes: treeBytes + bytesOf(log.files) + (manifest.file?.bytes ?? 0),
    levels: version.levels.map((tables, level) => ({
      tables: tables.map(({ number, bytes, entries }) => ({ id: number, bytes, entries })),
      bytes: bytesOf(tables),
      targetBytes: shape.levels[level].targetBytes,
      score: shape.levels[level].score,
    })),
    baseLevel: shape.baseLevel,
    jobs: { ...jobs.finished },
    keyspaces: manifest.state.keyspaces.map(({ name }) => name).filter((name) => name !== ''),
    memtable: {
      bytes: bytesOf(memtables),
      entries: sumOf(memtables, ({ count }) => count),
      limitBytes: options.memtableBytes,
      flushing: tree.sealed.length,
    },
    cache: { ...cache, limitBytes: options.cacheBytes },
    valueLog: { files: uses.length, liveBytes, deadBytes: sumOf(uses, ({ file }) => file.recordBytes) - liveBytes },
    written: { user, ...stored },
    bytesRead: parts.files.bytesRead + jobs.bytesRead,
    amplification: {
      write: user && sumOf(Object.values(stored), (bytes) => bytes) / user,
      read: readCount && blocksSearched / readCount,
      space: deepestBytes ? treeBytes / deepestBytes : 1,
    },
    stalledMs: parts.throttle.stalledMs,
    wasmBytes: kernel.memoryBytes + parts.accelerator.workerWasmBytes,
  }
}
