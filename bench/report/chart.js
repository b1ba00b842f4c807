// The README's chart: for each kind of work, Varve's rate and the best peer's, each pair on a scale of its own.
import { parse, textMetrics, View } from 'vega'
import { compile } from 'vega-lite'
import { ENVIRONMENTS, ROWS } from '../rows.js'
import { compareAll } from './compare.js'
import { ENVIRONMENT_NAMES, nameOf, quantity } from './format.js'

const CHARTED = ['load', 'put', 'put-strict', 'put-many', 'counter', 'get', 'get-missing', 'scan', 'range']

// The background is the page's own, so every colour has a contrast of about 4 to 1 on both white and near-black.
const INK = '#737b85'
const VARVE_COLOUR = '#2b7fd9'
const PANEL_WIDTH = 330
/** The longer bar of a pair takes this much of the panel, which leaves room for its label. */
const BAR_SHARE = 0.55

// With no canvas to measure text on, Vega guesses half as wide again as it is, and the margins grow with it.
textMetrics.width = (item, text) => 0.53 * item.fontSize * String(text).length

function barsOf({ row, figures, ratio, rival }) {
  const longest = Math.max(figures[row.subject].median, figures[rival].median)
  return [row.subject, rival].map((name) => {
    const isVarve = name === row.subject
    const rate = quantity(figures[name].median, row.unit)
    return {
      work: row.label,
      side: isVarve ? 'Varve' : 'fastest peer',
      length: (BAR_SHARE * figures[name].median) / longest,
      text: isVarve ? `Varve ${rate}, ${quantity(ratio, '×')}` : `${nameOf(name)} ${rate}`,
    }
  })
}

function panelOf({ env, bars }, index) {
  const sides = ['Varve', 'fastest peer']
  const works = CHARTED.flatMap((id) => ROWS.find((row) => row.id === id)?.label ?? [])
  const axis = { title: null, domain: false, ticks: false, labelPadding: 10, labelColor: INK, labelFontSize: 13 }
  return {
    title: { text: ENVIRONMENT_NAMES[env], anchor: 'start', frame: 'group', color: INK, fontSize: 15 },
    width: PANEL_WIDTH,
    height: 42 * works.length,
    data: { values: bars },
    encoding: {
      y: { field: 'work', scale: { domain: works, paddingInner: 0.28 }, axis: index === 0 ? axis : null },
      yOffset: { field: 'side', scale: { domain: sides, paddingInner: 0.12 } },
      x: { field: 'length', type: 'quantitative', scale: { domain: [0, 1] }, axis: null, stack: null },
      color: { field: 'side', scale: { domain: sides, range: [VARVE_COLOUR, INK] }, legend: null },
    },
    layer: [
      { mark: { type: 'bar', cornerRadiusEnd: 2 } },
      { mark: { type: 'text', align: 'left', dx: 5, fontSize: 12 }, encoding: { text: { field: 'text' } } },
    ],
  }
}

/** Returns the SVG text, or undefined if no charted row has both Varve's figure and a peer's. */
export async function drawChart(results) {
  const rows = ROWS.filter((row) => CHARTED.includes(row.id))
  const compared = (env) => compareAll(rows, env, results[env]).filter(({ ratio }) => ratio !== undefined)
  const panels = ENVIRONMENTS.map((env) => ({ env, bars: compared(env).flatMap(barsOf) })).filter(
    ({ bars }) => bars.length,
  )
  if (panels.length === 0) return undefined
  const { spec } = compile({
    title: {
      text: 'Operations per second: Varve and the fastest peer. Each pair has its own scale.',
      orient: 'bottom',
      color: INK,
      fontSize: 12,
      fontWeight: 'normal',
      offset: 12,
    },
    background: 'transparent',
    config: { font: 'Helvetica, Arial, sans-serif', view: { stroke: null }, axis: { labelLimit: 0 }, aria: false },
    hconcat: panels.map(panelOf),
  })
  return new View(parse(spec), { renderer: 'none' }).toSVG()
}
