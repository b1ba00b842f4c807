import { join } from 'node:path'
import { defineConfig } from 'vite'
import { ROOT } from '../scripts/cache.js'
import { ENTRIES } from '../scripts/entries.js'
import { varve, WITHOUT_ASSERTIONS } from '../scripts/plugin.js'
import { inlineExamples, manual } from './markdown/plugin.js'
import { offline } from './offline/plugin.js'

export default defineConfig({
  // Relative addresses, so that the built files work under any path.
  base: './',
  plugins: [varve('browser'), inlineExamples(), manual(), offline()],
  worker: { format: 'es', plugins: () => [varve('browser')] },
  resolve: {
    alias: Object.entries(ENTRIES).map(([name, source]) => ({
      find: new RegExp(name === 'index' ? '^varve$' : `^varve/${name}$`),
      replacement: join(ROOT, source),
    })),
  },
  // The race is run by the code that is released, which has no assertions.
  build: {
    target: 'es2022',
    rolldownOptions: { treeshake: WITHOUT_ASSERTIONS },
    license: { fileName: 'licenses.txt' },
  },
})
