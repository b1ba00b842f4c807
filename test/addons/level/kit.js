// What the tests use in the page.
import './buffer-global.js'

export { runSuite } from './abstract-suite.js'
