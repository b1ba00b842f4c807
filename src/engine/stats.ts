import { sum, totalBytes } from '../base/sums.ts'
import { treeShape } from '../lsm/compaction/picker/index.ts'
import { weightOf } from '../lsm/compaction/picker/tables.ts'
import { filesOf } from '../lsm/manifest/edit.ts'
import { valueFileUses } from '../lsm/value-log/gc-picker.ts'
import type { Components } from './components.ts'
import type { StoreStats } from './contract/event-types.ts'

export function gatherStats(components: Components): StoreStats {
  const { kernel, lsm, log, manifest, jobs, options } = components
  const { version, memtables } = lsm
  const shape = treeShape(version, components.scheduler.running, options)
  const { blocksSearched, ...cache } = kernel.cacheCounts()
  const treeBytes = totalBytes(filesOf(version))
  const deepestBytes = sum(version.levels.findLast((tables) => tables.length > 0) ?? [], weightOf)
  const uses = valueFileUses(version)
  const liveBytes = sum(uses, (use) => use.liveBytes)
  const stored = {
    log: log.writtenBytes,
    tables: jobs.writtenBytes.sst,
    valueLog: jobs.writtenBytes.vlog,
    manifest: manifest.writtenBytes,
  }
  const user = components.pipeline.acceptedBytes
  const { readCount } = components.reader
  return {
    storedBytes: treeBytes + totalBytes(log.files) + (manifest.file?.bytes ?? 0),
    levels: version.levels.map((tables, level) => ({
      tables: tables.map(({ number, bytes, entries }) => ({ id: number, bytes, entries })),
      bytes: totalBytes(tables),
      targetBytes: shape.levels[level].targetBytes,
      score: shape.levels[level].score,
    })),
    baseLevel: shape.baseLevel,
    jobs: { ...jobs.finished },
    keyspaces: manifest.state.keyspaces.map(({ name }) => name).filter((name) => name !== ''),
    catalog: components.indexes.catalog,
    memtable: {
      bytes: totalBytes(memtables),
      entries: sum(memtables, ({ count }) => count),
      limitBytes: options.memtableBytes,
      flushing: lsm.sealed.length,
    },
    cache: { ...cache, limitBytes: options.cacheBytes },
    valueLog: { files: uses.length, liveBytes, deadBytes: sum(uses, ({ file }) => file.recordBytes) - liveBytes },
    written: { user, ...stored },
    bytesRead: components.files.bytesRead + jobs.bytesRead,
    amplification: {
      write: user && sum(Object.values(stored), (bytes) => bytes) / user,
      read: readCount && blocksSearched / readCount,
      space: deepestBytes ? treeBytes / deepestBytes : 1,
    },
    stalledMs: components.writeController.stalledMs,
    wasmBytes: kernel.memoryBytes + components.accelerator.workerWasmBytes,
  }
}
