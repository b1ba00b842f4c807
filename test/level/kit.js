// What the tests use in the page.
import './buffer-global.js'

export { VarveLevel } from '../../src/entries/level.ts'
export { runSuite } from './abstract-suite.js'
