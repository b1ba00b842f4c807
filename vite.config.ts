import { defineConfig } from 'vitest/config'
import { varve } from './scripts/plugin.js'

const SLOW = 'test/**/*.slow.test.js'

// Packages are built by scripts/build.js, with the same plugin.
export default defineConfig({
  plugins: [varve('node')],
  test: {
    environment: 'node',
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      { extends: true, test: { name: 'quick', include: ['test/**/*.test.js'], exclude: [SLOW] } },
      { extends: true, test: { name: 'slow', include: [SLOW] } },
    ],
  },
})
