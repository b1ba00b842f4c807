import { defineConfig } from 'vitest/config'
import { varve } from './scripts/plugin.js'

// Packages are built by scripts/build.js, with the same plugin.
export default defineConfig({
  plugins: [varve('node')],
  test: {
    environment: 'node',
    include: ['test/**/*.test.js'],
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
})
