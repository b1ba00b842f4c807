import { type ChangeEvent, memo } from 'react'
import { useLive } from 'varve/react'
import { attach, db, edit, filesOf, type Issue } from './data.ts'

/** Shows the user why a write failed. */
export type Save = (write: Promise<unknown>) => Promise<void>

type Props = { id: string; issue: Issue; save: Save; onLabel(label: string): void }

/** An unchanged issue stays the same object, so an edit renders only its own row again. */
export const IssueRow = memo(({ id, issue, save, onLabel }: Props) => {
  const files = useLive(db, (read) => filesOf(read, id).toArray(), [id])
  const isOpen = issue.status === 'open'
  const toggle = () => save(edit(id, { status: isOpen ? 'closed' : 'open', updated: new Date() }))
  const attachChosen = ({ currentTarget: input }: ChangeEvent<HTMLInputElement>) => {
    save(Promise.all(Array.from(input.files ?? [], (file) => attach(id, file))))
    input.value = ''
  }
  return (
    <li>
      <h2>{issue.title}</h2>
      <button type="button" onClick={toggle}>
        {isOpen ? 'Close' : 'Reopen'}
      </button>
      <footer>
        <small>
          {issue.slug}, {issue.updated.toLocaleString()}
        </small>
        {issue.labels.map((label) => (
          <button key={label} type="button" className="label" onClick={() => onLabel(label)}>
            {label}
          </button>
        ))}
        {files?.map((file) => (
          <Download key={file.name} file={file} />
        ))}
        <input type="file" multiple aria-label="Attach" onChange={attachChosen} />
      </footer>
    </li>
  )
})

function Download({ file }: { file: File }) {
  const linkToFile = (link: HTMLAnchorElement) => {
    // Without its type, a file that is opened in a tab is saved, and cannot run as a page of this origin.
    const url = URL.createObjectURL(new Blob([file], { type: 'application/octet-stream' }))
    link.href = url
    return () => URL.revokeObjectURL(url)
  }
  return (
    <a ref={linkToFile} href="about:blank" download={file.name}>
      {file.name}
    </a>
  )
}
