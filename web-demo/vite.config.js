import { join } from 'node:path'
import { defineConfig } from 'vite'
import { ROOT } from '../scripts/cache.js'
import { varve } from '../scripts/plugin.js'
import { offline } from './offline/plugin.js'

export default defineConfig({
  // Relative addresses, so that the built files work under any path.
  base: './',
  plugins: [varve('browser'), offline()],
  resolve: {
    alias: [
      { find: /^varve$/, replacement: join(ROOT, 'src/index.ts') },
      { find: /^varve\/kernel$/, replacement: join(ROOT, 'src/addons/block-merge/index.ts') },
      { find: /^varve\/(\w+)$/, replacement: join(ROOT, 'src/addons/$1/index.ts') },
    ],
  },
  build: { target: 'es2022' },
})
