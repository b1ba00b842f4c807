// One session with one owner, from the caller's side.
import { fromPortable } from '../../base/errors.ts'
import { claimLock } from '../locks.ts'
import type { Emit, Session } from '../owner/session.ts'
import { Channel, channelName, GREETING, type Reply, type Request, randomId } from '../protocol.ts'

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
  emit: Emit
}

export function remoteConnection({ join, noteRequest, noteAnswer, emit }: ChannelListener): Connection {
  const id = randomId()
  const unanswered = new Map<number, Call>()
  let count = 0
  /** Kept until the owner listens: a channel keeps nothing for a late listener. */
  let early: Request[] | undefined = []
  const channel: Channel<Request, Reply> = new Channel(id, ([to, value, error]) => {
    noteAnswer()
    if (to === GREETING) {
      for (const request of early ?? []) channel.send(request)
      early = undefined
    } else if (typeof to === 'string') emit(to, error ? fromPortable(error) : value)
    else {
      const call = unanswered.get(to)
      unanswered.delete(to)
      if (error) call?.reject(fromPortable(error))
      else call?.resolve(value)
    }
  })
  const ask = (): void => join(id)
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
    close() {
      channel.close([0, 'leave', []])
      release()
    },
  }
}
