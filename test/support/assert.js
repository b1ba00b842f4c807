// Assertions that need no test runner, so that the same checks run in Node, in a page and in a worker.

export function same(actual, expected, what = 'value') {
  const [got, wanted] = [actual, expected].map((value) => JSON.stringify(value))
  if (got !== wanted) throw new Error(`${what}: expected ${wanted}, got ${got}`)
}

export function sameBytes(actual, expected, what = 'bytes') {
  same(actual.length, expected.length, `length of ${what}`)
  const firstDifference = actual.findIndex((byte, at) => byte !== expected[at])
  same(firstDifference, -1, `first difference in ${what}`)
}

/** `call` must fail with a real Error of that kind, whose message holds `words`. */
export async function failsWith(kind, call, words = '') {
  try {
    await call()
  } catch (error) {
    same(error instanceof Error && error.code, `VARVE_${kind}`, `code of "${error?.message}"`)
    same(error.message.includes(words), true, `"${words}" in "${error.message}"`)
    return
  }
  throw new Error(`expected VARVE_${kind}, but the call succeeded`)
}
