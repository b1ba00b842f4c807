// The cells that the terminal's report and the published pages share.
import { peersOf } from '../rows.js'
import { figureText, nameOf, quantity } from './format.js'

/** Header first, without the columns that would be empty. */
function cellsOf(compared, env, lastColumns) {
  const peers = [...new Set(compared.flatMap(({ row }) => peersOf(row, env)))]
  const lines = compared.map((line) => {
    const { row, figures, failed, ratio } = line
    return [
      row.label,
      ...[row.subject, ...peers].map((name) => {
        if (failed.includes(name)) return 'failed'
        return figures[name] ? figureText(figures[name], row.unit) : ''
      }),
      ratio === undefined ? '' : quantity(ratio, '×'),
      ...Object.values(lastColumns).map((cellOf) => cellOf(line)),
    ]
  })
  const header = [compared[0].row.title, 'Varve', ...peers.map(nameOf), 'ratio', ...Object.keys(lastColumns)]
  const used = header.map((_, column) => lines.some((line) => line[column] !== ''))
  return [header, ...lines].map((line) => line.filter((_, column) => used[column]))
}

/** One table for each group of rows. `lastColumns` maps a heading to the function that gives a row's cell. */
export function tablesOf(compared, env, lastColumns) {
  const groups = new Set(compared.map(({ row }) => row.group))
  const rowsOf = (group) => compared.filter(({ row }) => row.group === group)
  return [...groups].map((group) => cellsOf(rowsOf(group), env, lastColumns))
}
