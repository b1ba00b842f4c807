// The real frameworks are tried in test/project/hosts.
import { test } from 'vitest'
import { useEveryHandle } from './every-handle.js'

test('every handle works through a proxy', () =>
  useEveryHandle((value) =>
    typeof value === 'function' || Symbol.toStringTag in value ? value : new Proxy(value, {}),
  ))
