import { type SubmitEvent, useCallback, useEffect, useState } from 'react'
import { VarveError } from 'varve'
import { useLive } from 'varve/react'
import { add, countOf, db, type Issue, labelled, pageOf } from './data.ts'
import { IssueRow, type Save } from './issue-row.tsx'

/** `tokens` has the `next` of each page before the one that is shown. */
type View = { status: Issue['status']; label?: string; tokens: string[] }

export function messageOf(error: unknown): string {
  if (error instanceof VarveError && error.code === 'VARVE_CONSTRAINT') return 'Another issue has that slug.'
  return error instanceof Error ? error.message : String(error)
}

export function Tracker() {
  const [view, setView] = useState<View>({ status: 'open', tokens: [] })
  const [problem, setProblem] = useState('')
  // A newer version of the app, in another tab, is reported here.
  useEffect(() => db.on('error', (error) => setProblem(error.message)), [])
  const save: Save = useCallback(async (write) => {
    setProblem('')
    await write.catch((error) => setProblem(messageOf(error)))
  }, [])
  const showLabel = useCallback((label: string) => setView(({ status }) => ({ status, label, tokens: [] })), [])

  const { status, label, tokens } = view
  const after = tokens.at(-1)
  const page = useLive(db, (read) => (label ? labelled(read, label, after) : pageOf(read, status, after)), [view])
  const next = page?.next
  return (
    <>
      <h1>Tracker</h1>
      <NewIssue save={save} />
      <p role="alert">{problem}</p>
      <nav>
        <StatusButton status="open" view={view} onChoose={setView} />
        <StatusButton status="closed" view={view} onChoose={setView} />
        {label && <strong>Labelled {label}</strong>}
      </nav>
      <ul aria-busy={!page}>
        {page?.entries.map(([id, issue]) => (
          <IssueRow key={id} id={id} issue={issue} save={save} onLabel={showLabel} />
        ))}
      </ul>
      <nav>
        <button type="button" disabled={!after} onClick={() => setView({ ...view, tokens: tokens.slice(0, -1) })}>
          Previous
        </button>
        <button type="button" disabled={!next} onClick={() => next && setView({ ...view, tokens: [...tokens, next] })}>
          Next
        </button>
      </nav>
    </>
  )
}

function StatusButton({ status, view, onChoose }: { status: Issue['status']; view: View; onChoose(view: View): void }) {
  const count = useLive(db, (read) => countOf(read, status), [status])
  const isShown = !view.label && view.status === status
  return (
    <button type="button" aria-pressed={isShown} onClick={() => onChoose({ status, tokens: [] })}>
      {count} {status}
    </button>
  )
}

function NewIssue({ save }: { save: Save }) {
  const submit = (event: SubmitEvent<HTMLFormElement>) => {
    event.preventDefault()
    const form = event.currentTarget
    const fields = new FormData(form)
    const wordsOf = (name: string): string[] => `${fields.get(name)}`.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []
    const title = `${fields.get('title')}`
    const slug = wordsOf('title').join('-')
    const labels = [...new Set(wordsOf('labels'))]
    save(add({ title, slug, status: 'open', labels, updated: new Date() }).then(() => form.reset()))
  }
  return (
    <form onSubmit={submit}>
      <input name="title" placeholder="Title" aria-label="Title" required />
      <input name="labels" placeholder="Labels" aria-label="Labels" />
      <button type="submit">Add</button>
    </form>
  )
}
