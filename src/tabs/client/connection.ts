// One session with one owner, from the caller's side.
import { fromPortable } from '../../base/errors.ts'
import { claimLock } from '../locks.ts'
import type { Emit, Session } from '../owner/session.ts'
import { Channel, channelName, GAP, GREETING, type Reply, type Request, randomId } from '../protocol.ts'

export interface Call {
  name: string
  args: unknown[]
  resolve(value: unknown): void
  reject(error: unknown): void
}

/** A call that is unanswered when the connection closes is never answered. */
export interface Connection {
  /** Present where this opener is the owner. */
  session?: Session
  send(call: Call): void
  /** Has a message go each way, which shows whether one was lost. */
  probe?(): void
  close(): void
}

export function localConnection(session: Session): Connection {
  return {
    session,
    send: ({ name, args, resolve, reject }) => session.serve(name, args, resolve, reject),
    close: () => session.close(),
  }
}

export interface ChannelListener {
  /** Asks the owner to listen to the channel. */
  join(channelId: string): void
  noteRequest(): void
  /** Anything at all has come from the owner. */
  noteAnswer(): void
  /** A message was lost, so the session cannot go on. */
  noteGap(): void
  emit: Emit
}

export function remoteConnection({ join, noteRequest, noteAnswer, noteGap, emit }: ChannelListener): Connection {
  const id = randomId()
  const unanswered = new Map<number, Call>()
  let count = 0
  /** Kept until the owner listens: a channel keeps nothing for a late listener. */
  let early: Request[] | undefined = []
  const hear = ([to, value, error]: Reply): void => {
    noteAnswer()
    if (to === GREETING) {
      for (const request of early ?? []) channel.send(request)
      early = undefined
    } else if (to === GAP) noteGap()
    else if (typeof to === 'string') emit(to, error ? fromPortable(error) : value)
    else {
      const call = unanswered.get(to)
      unanswered.delete(to)
      if (error) call?.reject(fromPortable(error))
      else call?.resolve(value)
    }
  }
  const channel = new Channel<Request, Reply>(id, hear, noteGap)
  let hasAsked = false
  const ask = (): void => {
    hasAsked = true
    join(id)
  }
  const release = claimLock(channelName(id), ask, ask)
  if (!navigator.locks) ask()
  return {
    send(call) {
      const request: Request = [++count, call.name, call.args]
      unanswered.set(count, call)
      noteRequest()
      if (early) early.push(request)
      else channel.send(request)
    },
    probe() {
      if (!early) channel.send([0, 'sequence', []])
      else if (hasAsked) ask()
    },
    close() {
      channel.close([0, 'leave', []])
      release()
    },
  }
}
