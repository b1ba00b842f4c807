// A contender's `openIssues(options)` gives a store with a compound, a unique and a multi-key index:
//
//   prepare(issues), write(batch), edit(issue), editMany(issues), settle(), close()
//   pageFrom(updated), countBefore(updated), countByAuthor(author)   of the open issues, but for the last
//   tokenAt(updated), pageAfter(token)                               where pages have tokens
import { expect } from '../inputs/dataset.js'
import { MiB, sameData } from '../inputs/entries.js'
import { seeded } from '../inputs/random.js'
import { elapsedMs, perSecond, throughput, timeLoad, times, writeAll } from '../scenarios/measure.js'
import { FIRST_AUTHOR, issueCountByAuthor, issuesOf, PAGE_ROWS } from './issues.js'

const WARM_UP_ROWS = 2000
const COUNTED_ROWS = 10_000
const CACHE_BYTES = 64 * MiB

/** Calls per second, one at a time. */
function rateOf(ms, makeInput, call, check) {
  const run = async (inputs) => {
    const outputs = []
    for (const input of inputs) outputs.push(await call(input))
    return outputs
  }
  const checkAll = (inputs, outputs) => outputs.map((output, i) => check?.(output, inputs[i]))
  return throughput(ms, { make: (size) => times(size, makeInput), run, check: checkAll })
}

async function reads(store, { issue }, { count, ms, wants, record }) {
  const below = seeded(7)
  const openCount = Math.ceil(count / 2)
  const lastFrom = 2 * (openCount - PAGE_ROWS)
  const checkPage = (rows, from) => {
    const isRight = (row, i) => row.updated === from + 2 * i && sameData(row, issue(row.id))
    expect(rows.length === PAGE_ROWS && rows.every(isRight), `the page from ${from}`)
  }
  const anyPage = () => 2 * below(openCount - PAGE_ROWS)
  if (wants('page')) record('page', await rateOf(ms, anyPage, store.pageFrom, checkPage))

  const fixedPageRate = (from, token) => {
    const read = () => store.pageAfter(token)
    return rateOf(ms / 2, () => from, read, checkPage)
  }
  if (wants('first-page', 'last-page')) {
    const token = await store.tokenAt(lastFrom - 2)
    // Otherwise the page that is measured first would pay for compiling the code.
    await fixedPageRate(lastFrom, token)
    record('first-page', await fixedPageRate(0))
    record('last-page', await fixedPageRate(lastFrom, token))
  }

  const counted = Math.min(COUNTED_ROWS, openCount)
  const checkCount = (found) => expect(found === counted, `a count of ${found}`)
  if (wants('count')) record('count', await rateOf(ms, () => 2 * counted, store.countBefore, checkCount))
}

/** Each edit reopens an issue as the newest. */
async function editRate(store, { issue }, { count, ms }) {
  const below = seeded(8)
  let last = { updated: count }
  const nextEdit = () => (last = { ...issue(below(count)), status: 'open', updated: last.updated + 1 })
  const rate = await rateOf(ms, nextEdit, store.edit)
  expect(sameData(await store.pageFrom(last.updated), [last]), 'the last edit')
  return rate
}

export async function indexedStore(job) {
  const { contender, host, count, wants, record } = job
  const issues = issuesOf(count)
  const open = (options) => contender.openIssues({ cacheBytes: CACHE_BYTES, ...options })
  let store = await open()
  await writeAll(store, issuesOf(Math.min(count, WARM_UP_ROWS)).batches())
  await store.close()
  host.startAfresh()

  store = await open()
  record('load', perSecond(count, await timeLoad(store, issues.batches())))
  await store.settle?.()
  await store.close()
  store = await open()
  await reads(store, issues, job)
  if (wants('edit')) record('edit', await editRate(store, issues, job))
  await store.settle?.()
  await store.close()

  if (!wants('add')) return
  record('add', perSecond(count, await elapsedMs(async () => (store = await open({ withAuthor: true })))))
  expect((await store.countByAuthor(FIRST_AUTHOR)) === issueCountByAuthor(count), 'a count by the new index')
  await store.close()
}

/** Runs in a process of its own before `buildMemory`, so that the load does not count as the build's memory. */
export async function unindexedLoad({ contender, count }) {
  const store = await contender.openIssues({ withoutIndexes: true })
  await writeAll(store, issuesOf(count).batches())
  await store.settle()
  await store.close()
}

export async function buildMemory({ contender, host, count, record }) {
  const store = await contender.openIssues({})
  record('peak', host.peakBytes())
  expect((await store.countBefore(count)) === Math.ceil(count / 2), 'a count after the build')
  await store.close()
}
