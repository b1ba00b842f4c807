export * from '../support/assert.js'
export { noise, randomFrom } from '../support/random.js'
