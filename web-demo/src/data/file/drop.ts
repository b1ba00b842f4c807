import { BadInput, type ReadOptions } from '../../../../src/addons/records/index.ts'
import { byId, element } from '../../page/dom.ts'
import { shown } from '../../page/format.ts'
import { messageOf } from '../../page/notice.ts'
import { times } from '../../page/samples.ts'
import { onChosen, onDropped, TaskLine } from '../file-controls.ts'
import type { Shelf } from '../shelf.ts'
import { importFile } from './import.ts'

const SAMPLE_ROWS = 10_000
const SEDIMENTS = ['Clay', 'Silt', 'Fine sand', 'Diatom ooze', 'Peat', 'Marl', 'Volcanic ash']
const POLLEN = ['Birch', 'Pine', 'Hazel', 'Oak', 'Alder', 'Elm', 'Spruce', 'Willow', 'Juniper', 'Lime', 'Beech']

/** Made-up layers of a lake bed. */
function sampleFile(): File {
  const rowOf = (i: number) => {
    const thicknessMm = (2.5 + 2 * Math.sin(i * i)).toFixed(2)
    return `${i + 1},${SEDIMENTS[(i * i + (i >> 2)) % SEDIMENTS.length]},${thicknessMm},${POLLEN[(7 * i) % POLLEN.length]}\n`
  }
  return new File(['years ago,sediment,thickness in mm,pollen\n', ...times(SAMPLE_ROWS, rowOf)], 'lake-core.csv')
}

/** The ways past a refusal that only the visitor can choose between, each with its button's text. */
function remediesFor({ remedy, choices }: BadInput): [string, ReadOptions][] {
  if (remedy === 'records') return choices.slice(0, 12).map((records) => [`Read “${shown(records, 40)}”`, { records }])
  if (remedy === 'encoding') return [['Read as Windows-1252', { encoding: 'windows-1252' }]]
  if (remedy === 'bigNumbers') return [['Keep long numbers as text', { bigNumbers: 'string' }]]
  return remedy === 'noQuotes' ? [['Read quotes as plain characters', { noQuotes: true }]] : []
}

export function handleDrops(shelf: Shelf): void {
  const task = new TaskLine('file')
  const remedies = byId('file-remedies')

  function offer(file: File, tried: ReadOptions, error: BadInput): void {
    for (const [text, options] of remediesFor(error)) {
      const button = element('button', text)
      button.onclick = () => {
        // The button is about to go.
        byId('file-choose').focus()
        void take([file], { ...tried, ...options })
      }
      remedies.append(button)
    }
  }

  const take = (files: File[], options: ReadOptions = {}) =>
    task.run('Reading', async () => {
      remedies.replaceChildren()
      if (files.length !== 1) throw new Error('Drop one file at a time.')
      const [file] = files
      let outcome = 'Nothing was stored.'
      const onWriting = () => {
        outcome = 'It was not stored, and the last file may be gone.'
      }
      try {
        const report = await importFile(await shelf.database(), file, options, {
          onProgress: task.showProgress,
          onWriting,
        })
        task.notice.say(`${shown(file.name)}: ${report.join(' ')}`)
      } catch (error) {
        if (error instanceof BadInput) offer(file, options, error)
        const place = error instanceof BadInput && error.line !== undefined ? `, line ${error.line}` : ''
        throw new Error(`${file.name}${place}: ${messageOf(error)} ${outcome}`)
      }
    })

  onDropped(byId('file-drop'), take)
  onChosen('file-choose', take)
  byId('file-sample').onclick = () => take([sampleFile()])
}
