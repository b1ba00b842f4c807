// What the tests use in the page.
export * as real from 'idb-keyval'
export * as varve from '../../../src/addons/keyval/index.ts'
export { compareHistories } from './histories.js'
export { KEYS, UNCLONEABLE, VALUES } from './samples.js'
export { outcomeOf, show } from './show.js'
