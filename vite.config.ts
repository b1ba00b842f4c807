import { defineConfig } from 'vitest/config'
import { varve } from './scripts/plugin.js'

// Packages are built by scripts/build.js, with the same plugin.
export default defineConfig({
  plugins: [varve('node')],
  test: {
    environment: 'node',
    include: ['test/**/*.test.js'],
    // Browser tests wait much of the time, so three files at once keep two cores busy.
    maxWorkers: 3,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
})
