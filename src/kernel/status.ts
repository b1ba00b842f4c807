import { CORRUPT, NEED_BLOCKS, NEED_INDEX, SPANS_BLOCKS } from './constants.ts'

/** The kernel has stopped at a table: for the table cache to load what is missing, or to throw for the damage. */
export const needsTableCache = (status: number): boolean =>
  status === NEED_BLOCKS || status === NEED_INDEX || status === CORRUPT

/** A lookup has settled whether the key exists, and when it expires. */
export const isAnswer = (status: number): boolean => !needsTableCache(status) && status !== SPANS_BLOCKS
