// After `npm run build`: npx vite examples/tracker
// data.ts is all that the app knows of storage. Its version 1 gave each issue a single `label`.
import { Component, type ReactNode, StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { messageOf, Tracker } from './tracker.tsx'

/** `useLive` throws here. */
class Boundary extends Component<{ children: ReactNode }, { problem?: string }> {
  state: { problem?: string } = {}

  static getDerivedStateFromError = (error: unknown) => ({ problem: messageOf(error) })

  render() {
    return this.state.problem ? <p role="alert">{this.state.problem}</p> : this.props.children
  }
}

createRoot(document.querySelector('main') ?? document.body).render(
  <StrictMode>
    <Boundary>
      <Tracker />
    </Boundary>
  </StrictMode>,
)

// Varve keeps the issues. The page's own files go in a cache, which the service worker serves when there is no network.
const files = performance.getEntriesByType('resource').map(({ name }) => name)
await (await caches.open('tracker')).addAll([...new Set([location.href, ...files])])
await navigator.serviceWorker.register('service-worker.js')
