// The script of the benchmark's page, and of the worker that the page starts for OPFS.
import { browserLevel } from '../contenders/browser-level.js'
import { dexie } from '../contenders/dexie.js'
import { idbKeyval } from '../contenders/idb-keyval.js'
import { rawIndexedDb } from '../contenders/indexeddb.js'
import { javascript } from '../contenders/javascript.js'
import { serveSqlite, sqliteFromPage, sqliteInWorker, waSqlite } from '../contenders/sqlite-wasm.js'
import { varve, varveOnOpfs } from '../contenders/varve.js'
import { runScenario } from '../scenarios/index.js'

const CONTENDERS = {
  varve,
  release: varve,
  'varve-opfs': varveOnOpfs,
  'varve-opfs-page': varveOnOpfs,
  'sqlite-opfs': sqliteInWorker,
  'sqlite-opfs-page': sqliteFromPage,
  'wa-sqlite': waSqlite,
  indexeddb: rawIndexedDb,
  'idb-keyval': idbKeyval,
  dexie,
  'browser-level': browserLevel,
  javascript,
}
const IN_WORKER = ['varve-opfs', 'sqlite-opfs']

function watchDelays() {
  let longTasks = 0
  const observer = new PerformanceObserver((list) => {
    longTasks += list.getEntries().length
  })
  observer.observe({ type: 'longtask' })
  return () => ({ 'long-tasks': longTasks + observer.takeRecords().length })
}

const host = {
  env: 'chromium',
  location: 'bench',
  importVarve: (entry) => import(new URL(`dist/browser/${entry}.js`, location.origin).href),
  storedBytes: async () => (await fetch('/stored-bytes')).json(),
  startAfresh() {
    host.location += '-again'
  },
  closeFirstTab: () => globalThis.closeFirstTab(),
  startWorker: () => new Worker(import.meta.url, { type: 'module' }),
  watchDelays,
}

const runHere = async (job, report) => runScenario(job, await CONTENDERS[job.contender](host), host, report)

function runInWorker(job, report) {
  const worker = host.startWorker()
  return new Promise((resolve, reject) => {
    worker.onerror = ({ message }) => reject(new Error(message))
    worker.onmessage = ({ data }) => {
      if (data.figure) report(...data.figure)
      else if (data.error) reject(new Error(data.error))
      else resolve()
    }
    worker.postMessage(job)
  })
}

if (globalThis.document) {
  // Figures wait here for the driver to fetch them, so that nothing talks to it during a timing.
  globalThis.figures = []
  globalThis.runJob = (job) =>
    (IN_WORKER.includes(job.contender) ? runInWorker : runHere)(job, (...figure) => globalThis.figures.push(figure))
} else {
  globalThis.onmessage = ({ data: job }) => {
    if (job === 'sqlite') return serveSqlite(globalThis)
    runHere(job, (...figure) => postMessage({ figure })).then(
      () => postMessage({}),
      (error) => postMessage({ error: error?.stack ?? String(error) }),
    )
  }
}
