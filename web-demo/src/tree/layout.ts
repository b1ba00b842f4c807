// Where the layers and their tables go in the picture. Every measure is a share of its width or height.
import type { TableInfo } from 'varve/inspect'
import { positionOf } from './workloads.ts'

export interface Box {
  left: number
  width: number
  top: number
  height: number
}

export interface Layer {
  top: number
  bytes: number
  slabs: { table: TableInfo; box: Box }[]
}

const LEVEL_ZERO_HEIGHT = 0.2
const VACANT_HEIGHT = 0.05
const MARGIN = 0.018
const THINNEST = 0.022
const NARROWEST = 0.004
/** Level 0 is drawn with room for at least this many tables, which lie one on another. */
const LEVEL_ZERO_ROWS = 5

const sumOf = (numbers: number[]): number => numbers.reduce((sum, number) => sum + number, 0)
const bytesOf = (tables: TableInfo[]): number => sumOf(tables.map(({ bytes }) => bytes))

/** Each level in use is drawn taller than the one above. Sizes play no part, or the picture would never hold still. */
function heightsOf([, ...lower]: TableInfo[][], baseLevel: number): number[] {
  const firstInUse = lower.findIndex((tables, i) => tables.length > 0 || i + 1 >= baseLevel)
  const weights = lower.map((_, i) => (i >= firstInUse ? 1.8 ** i : 0))
  const spare = 1 - LEVEL_ZERO_HEIGHT - VACANT_HEIGHT * lower.length
  return [LEVEL_ZERO_HEIGHT, ...weights.map((weight) => VACANT_HEIGHT + (spare * weight) / sumOf(weights))]
}

function spanOf({ smallest, largest }: TableInfo): { left: number; width: number } {
  const left = positionOf(String(smallest.key))
  return { left, width: Math.max(positionOf(String(largest.key)) - left, NARROWEST) }
}

/** Within a layer, a slab's area follows its table's bytes, down to a size that can still be picked. */
export function layOut(levels: TableInfo[][], baseLevel: number): Layer[] {
  let bottom = 0
  return heightsOf(levels, baseLevel).map((layerHeight, level) => {
    const top = bottom
    bottom += layerHeight
    const tables = levels[level]
    const bytes = bytesOf(tables)
    const spans = tables.map(spanOf)
    const densities = tables.map((table, i) => table.bytes / spans[i].width)
    // A sliver of a table can be far denser than the rest, and must not flatten them.
    const fullDensity = Math.min(Math.max(...densities), (2 * bytes) / sumOf(spans.map(({ width }) => width)))
    const room = (layerHeight - 2 * MARGIN) / (level > 0 ? 1 : Math.max(tables.length, LEVEL_ZERO_ROWS))
    const slabs = tables.map((table, i) => {
      const height = Math.min(Math.max((room * densities[i]) / fullDensity, THINNEST), room)
      const olderCount = level > 0 ? 0 : tables.length - 1 - i
      return { table, box: { ...spans[i], top: bottom - MARGIN - olderCount * room - height, height } }
    })
    return { top, bytes, slabs }
  })
}
