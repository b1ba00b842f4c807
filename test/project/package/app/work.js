/** Writes enough for a background worker to start, reopens, and shows on the page what came of it. */
export async function showWork({ counter, open }, others = async () => ({})) {
  async function work() {
    let db = await open('app', { mergeOperator: counter })
    let workerSubtasks = 0
    db.on('job', (job) => {
      if (job.phase === 'done') workerSubtasks += job.workerSubtasks
    })
    // A production bundle downloads the worker during the first round.
    for (let round = 0; round < 3; round++) {
      await db.clear()
      await db.batch(Array.from({ length: 60_000 }, (_, i) => ({ type: 'merge', key: `key ${i % 30_000}`, value: 1 })))
      await db.compact()
    }
    await db.close()
    db = await open('app', { mergeOperator: counter })
    const twos = (await db.values().toArray()).filter((value) => value === 2).length
    return { twos, usedWorker: workerSubtasks > 0, ...(await others()) }
  }
  const output = document.createElement('output')
  output.textContent = JSON.stringify(await work().catch((error) => ({ problem: error.stack })))
  document.body.append(output)
}
