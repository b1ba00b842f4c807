// Runs in each tab: watches the messages of chosen handovers, and provokes them.

/** How often this tab has sent each call and each event, by name. */
export const sent = new Proxy({}, { get: (counts, name) => counts[name] ?? 0 })
/** By the name of a call or an event: what to do once this tab has next sent it. */
export const afterSending = {}
let isEager = false

const { postMessage } = BroadcastChannel.prototype
BroadcastChannel.prototype.postMessage = function (message) {
  if (!Array.isArray(message)) return postMessage.call(this, message)
  const names = message.map((item) => (isCall(item) ? item[1] : item[0])).filter((name) => typeof name === 'string')
  const bids = isEager && names.includes('write') && message.some(isCall) ? [[-1, 'bid', [{ attention: 9 }]]] : []
  message.push(...bids)
  postMessage.call(this, message)
  for (const name of names) {
    sent[name]++
    const act = afterSending[name]
    delete afterSending[name]
    act?.()
  }
}

const isCall = ([id, name, args]) => typeof id === 'number' && typeof name === 'string' && Array.isArray(args)

/** While it is on, each write to another opener comes with a bid that wins. The owner's other conditions still hold. */
export function bidEagerly(isOn = true) {
  isEager = isOn
}

/** Makes the page look 'hidden', 'shown' or 'focused'. Playwright keeps every page in focus. */
export function look(state) {
  Object.defineProperty(document, 'hidden', { value: state === 'hidden', configurable: true })
  document.hasFocus = () => state === 'focused'
}

/** Reads until the engine is in this opener, and gives true, or until it has bid so often in vain. */
export async function readUntilOwner(db, maxBids = Infinity) {
  for (const before = sent.bid; sent.bid - before <= maxBids; ) {
    const getCount = sent.get
    await Promise.all(Array.from({ length: 25 }, () => db.get('probe')))
    if (sent.get === getCount) return true
  }
  return false
}

/** Calls `step` again and again. Gives the function that stops it, which resolves to the number of steps. */
export function keepDoing(step) {
  let isOver = false
  const doing = (async () => {
    let count = 0
    while (!isOver) await step(count++)
    return count
  })()
  return () => {
    isOver = true
    return doing
  }
}
