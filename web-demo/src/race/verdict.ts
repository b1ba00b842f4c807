// What the race's times mean, in words. Varve is always measured against the fastest of the others.
import { plural } from '../page/format.ts'

/** Closer than this is within the noise of a browser. */
const TIE_RATIO = 1.15

export interface Time {
  name: string
  ms: number
}

export interface Verdict {
  outcome: 'win' | 'tie' | 'loss'
  headline: string
  detail: string
}

export function judge([varve, ...peers]: Time[]): Verdict {
  const [peer] = peers.toSorted((a, b) => a.ms - b.ms)
  const [least, most] = [Math.min(varve.ms, peer.ms), Math.max(varve.ms, peer.ms)]
  if (most <= least * TIE_RATIO) return { outcome: 'tie', headline: 'About even', detail: `with ${peer.name}` }
  const ratio = most / least
  // Some browsers round their clock to a millisecond, so a time can be zero.
  const margin = least > 0 ? `${ratio.toFixed(ratio < 9.95 ? 1 : 0)}× as fast` : 'faster'
  if (varve.ms > peer.ms) return { outcome: 'loss', headline: 'Varve loses', detail: `${peer.name} is ${margin}` }
  return { outcome: 'win', headline: 'Varve wins', detail: `${margin} ${least > 0 ? 'as' : 'than'} ${peer.name}` }
}

export function summarise(rows: { title: string; outcome?: Verdict['outcome'] }[]): string {
  const titlesOf = (wanted: Verdict['outcome']) =>
    rows.filter(({ outcome }) => outcome === wanted).map(({ title }) => `“${title}”`)
  const [wins, ties, losses] = [titlesOf('win'), titlesOf('tie'), titlesOf('loss')]
  const even = ties.length > 0 ? `, was about even in ${ties.length},` : ''
  const lost = losses.length > 0 ? `${losses.length}: ${new Intl.ListFormat('en-GB').format(losses)}` : 'none'
  return `On this machine Varve won ${wins.length} of ${plural(rows.length, 'row')}${even} and lost ${lost}.`
}
