/** Each is one deliberate fault: its name, a source file, a passage that occurs there once, and what replaces it. */
export const MUTANTS = [
  ['no sync of a table or segment', 'src/lsm/compaction/outputs.ts', 'await writer.sync()', ''],
  ['no sync of the log', 'src/lsm/wal/write-ahead-log.ts', '? this.#writer.sync() :', '? undefined :'],
  ['no sync of earlier logs', 'src/lsm/wal/write-ahead-log.ts', 'volume.syncFile(file.name)', 'undefined'],
  ['no sync of a log that was cut back', 'src/lsm/wal/write-ahead-log.ts', '      await writer.sync()\n', ''],
  ['no sync of the manifest', 'src/lsm/manifest/manifest.ts', 'await writer.sync()', ''],
  ['no sync of the manifest at recovery', 'src/engine/recovery.ts', 'await volume.syncFile(manifest.name)', ';'],
  ['no directory sync for tables', 'src/lsm/compaction/compaction-job.ts', 'await this.#deps.volume.syncNames()', ';'],
  ['no directory sync for a log', 'src/lsm/wal/write-ahead-log.ts', 'await volume.syncNames()', ';'],
  ['no directory sync for a manifest', 'src/lsm/manifest/manifest.ts', 'await volume.syncNames()', ''],
  [
    'compaction ignores snapshots',
    'src/engine/background/job-runner.ts',
    'snapshots: lsm.snapshotSequences',
    'snapshots: []',
  ],
  [
    'compaction leaves older tables of level 0 above newer data',
    'src/lsm/compaction/picker/inputs.ts',
    ' || (range && touches(table, range))',
    '',
  ],
  [
    'a range delete is retired while it still hides entries',
    'src/lsm/manifest/range-tombstones.ts',
    'table.clearedThrough <',
    'table.maxSequence <',
  ],
  [
    'compaction drops a delete above older data',
    'assembly/iterator/visibility-rules.ts',
    'this.stripeFloor !== NO_SNAPSHOT || !this.isBottommost()',
    'this.stripeFloor !== NO_SNAPSHOT',
  ],
  [
    'compaction folds operands without their base',
    'assembly/iterator/visibility-rules.ts',
    'return this.isBottommost() ? this.fullMerge(',
    'return true ? this.fullMerge(',
  ],
  ['no directory sync at recovery', 'src/engine/recovery.ts', 'names && !volume.isOrdered', 'false'],
]
