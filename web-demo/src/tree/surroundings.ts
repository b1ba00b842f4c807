// What lies around the levels in the picture: the memtable above them, and the value log beside them.
import type { Stats } from 'varve'
import type { ValueFileInfo } from 'varve/inspect'
import { byId, element } from '../page/dom.ts'
import { formatBytes, percent, plural } from '../page/format.ts'

/** The value log's column is full at this size, and then shrinks its segments to fit. */
const VALUE_LOG_SCALE_BYTES = 1_500_000

export function drawMemtable({ memtable, storedBytes }: Stats, writeCount: number): void {
  byId('memtable-size').textContent = plural(memtable.entries, 'write')
  byId('memtable-fill').style.width = percent(Math.min(memtable.bytes / memtable.limitBytes, 1))
  byId('tree-totals').textContent = `${plural(writeCount, 'write')} · ${formatBytes(storedBytes)}`
}

export function drawValueLog(files: ValueFileInfo[], { valueLog }: Stats): void {
  const sizes = [`${formatBytes(valueLog.liveBytes)} live`, `${formatBytes(valueLog.deadBytes)} dead`]
  byId('segments-size').replaceChildren(...(files.length > 0 ? sizes.map((size) => element('span', ` ${size} `)) : []))
  byId('segments').replaceChildren(
    ...files.map(({ id, bytes, liveBytes, deadBytes }) => {
      const segment = element('li')
      segment.style.setProperty('--size', percent(bytes / VALUE_LOG_SCALE_BYTES))
      segment.style.setProperty('--live', percent(liveBytes / (liveBytes + deadBytes)))
      segment.title = `Segment ${id}: ${formatBytes(liveBytes)} live, ${formatBytes(deadBytes)} dead`
      return segment
    }),
  )
}
