import { defaultExclude, defineConfig } from 'vitest/config'
import { varve } from './scripts/plugin.js'

const SLOW = 'test/**/*.slow.test.js'

// Packages are built by scripts/build.js, with the same plugin.
export default defineConfig({
  plugins: [varve('node')],
  test: {
    environment: 'node',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      // Files share a process, and so import the source once. Each must put back whatever global state it changes.
      {
        extends: true,
        test: { name: 'quick', include: ['test/**/*.test.js'], exclude: [...defaultExclude, SLOW], isolate: false },
      },
      { extends: true, test: { name: 'slow', include: [SLOW] } },
    ],
  },
})
