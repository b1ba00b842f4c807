export const applyEdit = (text, edit) => (edit.startsWith('<') ? edit.slice(1) + text : text + edit)

/** An operand is appended, or prepended if it opens with "<". Only two that go the same way can be combined. */
export const editor = {
  name: 'editor',
  fullMerge: (_key, existing, operands) => operands.reduce(applyEdit, existing ?? ''),
  partialMerge(_key, left, right) {
    if (left.startsWith('<') !== right.startsWith('<')) return undefined
    return left.startsWith('<') ? right + left.slice(1) : left + right
  },
}
