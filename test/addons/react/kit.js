// Runs in the page.
import { Component, createElement, StrictMode } from 'react'
import { createRoot, hydrateRoot } from 'react-dom/client'
import { useLive } from '../../../src/addons/react/index.ts'
import { internalsOf } from '../../../src/api/internals.ts'
import { memoryStorage, open } from '../../../src/index.ts'

class Boundary extends Component {
  state = {}
  static getDerivedStateFromError = (error) => ({ caught: `caught ${error?.message ?? error}` })
  render() {
    return this.state.caught ?? this.props.children
  }
}

/** A database with 1 under `a` and 2 under `b`. `watcherCount` says how many live queries it serves. */
export async function openSample() {
  const db = await open(memoryStorage(), { workers: 0 })
  await Promise.all([db.put('a', 1), db.put('b', 2)])
  const { store } = internalsOf(db)
  const watch = store.watch.bind(store)
  db.watcherCount = 0
  store.watch = (...args) => {
    const stop = watch(...args)
    db.watcherCount++
    return () => {
      db.watcherCount--
      stop()
    }
  }
  return db
}

/** Shows the value under `name`, in StrictMode. `shown` gets each text that is rendered, without repeats. */
export function mount(props, serverHtml) {
  const container = Object.assign(document.createElement('div'), { innerHTML: serverHtml ?? '' })
  const shown = []
  function Value({ db, name }) {
    const query = async (read) => {
      const value = await read.get(name)
      if (value === 'fail') throw null
      return value
    }
    const text = `${name}: ${useLive(db, query, [name])}`
    if (shown.at(-1) !== text) shown.push(text)
    return text
  }
  const treeOf = (props) => createElement(StrictMode, {}, createElement(Boundary, {}, createElement(Value, props)))
  const options = { onCaughtError() {} }
  const root = serverHtml ? hydrateRoot(container, treeOf(props), options) : createRoot(container, options)
  if (!serverHtml) root.render(treeOf(props))
  return {
    shown,
    render: (props) => root.render(treeOf(props)),
    unmount: () => root.unmount(),
    async until(text) {
      while (container.textContent !== text) await pause(2)
    },
  }
}

export const pause = (delayMs) => new Promise((resolve) => setTimeout(resolve, delayMs))
