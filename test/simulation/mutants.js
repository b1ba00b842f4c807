/** Each is one deliberate fault: its name, a source file, a passage that occurs there once, and what replaces it. */
export const MUTANTS = [
  ['no sync of a table or segment', 'src/compaction/outputs.ts', 'await writer.sync()', ''],
  ['no sync of the log', 'src/log/write-ahead-log.ts', '? this.#writer.sync() :', '? undefined :'],
  ['no sync of earlier logs', 'src/log/write-ahead-log.ts', 'volume.syncFile(file.name)', 'undefined'],
  ['no sync of a log that was cut back', 'src/log/write-ahead-log.ts', '      await writer.sync()\n', ''],
  ['no sync of the manifest', 'src/manifest/manifest.ts', 'await writer.sync()', ''],
  ['no sync of the manifest at recovery', 'src/engine/recovery.ts', 'await volume.syncFile(manifest.name)', ';'],
  ['no directory sync for tables', 'src/compaction/job.ts', 'await this.#setting.volume.syncNames()', ';'],
  ['no directory sync for a log', 'src/log/write-ahead-log.ts', 'await volume.syncNames()', ';'],
  ['no directory sync for a manifest', 'src/manifest/manifest.ts', 'await volume.syncNames()', ''],
  ['compaction ignores snapshots', 'src/engine/jobs.ts', 'snapshots: tree.snapshotSequences', 'snapshots: []'],
  [
    'compaction leaves older tables of level 0 above newer data',
    'src/compaction/plan/draft.ts',
    ' || (range && touches(table, range))',
    '',
  ],
  [
    'a range delete is retired while it still hides entries',
    'src/manifest/clears.ts',
    'table.clearedThrough <',
    'table.maxSequence <',
  ],
  [
    'compaction drops a delete above older data',
    'assembly/versions.ts',
    'this.stripeFloor !== NO_SNAPSHOT || !this.historyEndsHere()',
    'this.stripeFloor !== NO_SNAPSHOT',
  ],
  [
    'compaction folds operands without their base',
    'assembly/versions.ts',
    'return this.historyEndsHere() ? this.fold(',
    'return true ? this.fold(',
  ],
  ['no directory sync at recovery', 'src/engine/recovery.ts', 'names && !volume.isOrdered', 'false'],
]
