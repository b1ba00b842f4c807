// The parts share one build, since Vite makes only one of a project at a time.
import { describe } from 'vitest'
import { chromiumPath } from '../../support/browser.js'
import { testData } from './parts/data.js'
import { testFirstScreen } from './parts/first-screen.js'
import { testManual } from './parts/manual.js'
import { testOperators } from './parts/operators.js'
import { testOwnFile } from './parts/own-file.js'
import { testPlayground } from './parts/playground.js'
import { testRace } from './parts/race.js'
import { testTable } from './parts/table.js'
import { testTree } from './parts/tree.js'
import { testWholePage } from './parts/whole-page.js'
import { useDemo } from './visit.js'

describe.runIf(chromiumPath)('the demo page', () => {
  const demo = useDemo()

  describe('the first screen', () => testFirstScreen(demo))
  describe('the tree', () => testTree(demo))
  describe('the playground', () => testPlayground(demo))
  describe('inside a table', () => testTable(demo))
  describe('merge operators', () => testOperators(demo))
  describe('your data', () => testData(demo))
  describe('your file', () => testOwnFile(demo))
  describe('the race', () => testRace(demo))
  describe('the manual', () => testManual(demo))
  describe('as a whole', () => testWholePage(demo))
})
