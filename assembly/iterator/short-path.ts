// The iterator's path for the common case: going forwards, a key whose newest version is a plain Put that every reader
// sees. No rule in visibility-rules.ts can then do anything but pass that version on and hide the older ones.
import { COMPACT, KEYS_ONLY, OK, PAUSED } from '../../src/kernel/constants'
import { PUT } from '../base/entry'
import { findFragment } from '../read/read-state'
import { ChildIterator } from './child-iterator'
import { VisibilityRules } from './visibility-rules'

/** Set by `runShortPath`: how many of its steps it did not use. */
export let stepsLeft: i32 = 0

@unmanaged
export class ShortPath {
  /** `top` is the newest version of its key. */
  @inline
  static admits(rules: VisibilityRules, top: ChildIterator): bool {
    if (<u8>top.trailer !== PUT || <i64>(top.trailer >> 8) > rules.shortPathSequence) return false
    if (top.valueLength >= rules.largeValueBytes) return false
    return !rules.tombstones || !findFragment(rules.tombstones, top)
  }

  /** Inlined once for compactions and once for scans, so that each copy is compiled without the other's branches. */
  @inline
  static run(rules: VisibilityRules, steps: i32, isCompaction: bool): i32 {
    const children = rules.children
    const end = children.options.end
    let top = children.top
    let status = OK
    let isNewKey = true
    do {
      const sequence = <i64>(top.trailer >> 8)
      rules.lastSequence = sequence
      if (isNewKey) {
        // For now the current key is the copy in the output.
        rules.high = top.high
        rules.low = top.low
        rules.keyLength = top.keyLength
        if (isCompaction) {
          const trailer = rules.zeroesSequences && rules.isBottommost(top) ? <u64>PUT : top.trailer
          rules.builder.addInline(top.key, top.keyLength, trailer, sequence, top.value, top.valueLength)
          rules.key = rules.builder.data.lastKey.start
        } else {
          rules.newestSequence = max(rules.newestSequence, sequence)
          rules.key = rules.output.addInline(top, top.value, rules.flags & KEYS_ONLY ? 0 : top.valueLength)
          if (rules.output.isFull) {
            status = PAUSED
            break
          }
        }
      }

      status = children.advanceForwards(top, !isCompaction)
      if (status !== OK) break
      top = children.top
      if (top.ended) break
      isNewKey = rules.isBefore(top)
      if (isNewKey) {
        if (!ShortPath.admits(rules, top) || !top.isBefore(end)) break
        if (isCompaction && rules.builder.needsHost) break
      } else if (top.isBefore(rules) || <i64>(top.trailer >> 8) >= sequence) {
        break
      }
    } while (--steps > 0)
    rules.settleAfterShortPath()
    stepsLeft = steps
    return status
  }
}

/**
 * Passes keys on, starting with top, which it admits. The last one stays open and settled. The result is OK where top
 * has then moved to an entry that the general path must look at; after any other result top is still to be advanced.
 */
export function runShortPath(rules: VisibilityRules, steps: i32): i32 {
  return rules.flags & COMPACT ? ShortPath.run(rules, steps, true) : ShortPath.run(rules, steps, false)
}
