// What `threadbus` and `threadbus/worker` both export.
export { codec, type Codec } from './codec.js'
export { match, type Envelope, type EnvelopeOf } from './envelope.js'
export { BusError, type BusErrorCode, type PayloadIssue } from './errors.js'
export { defineEvents, eventType } from './events.js'
export type {
  Catalogue,
  EventDefinition,
  EventOptions,
  EventType,
  InputOf,
  PayloadOf,
  ProgressOf,
  ReplyOf,
} from './events.js'
export { handler } from './handler.js'
export { lifecycle, type ThreadStarted, type ThreadStopped } from './lifecycle.js'
export type { Acceptor, Connector, PortLike, WorkerLike } from '../transports/ports.js'
export { Priority } from './priority.js'
export type { DispatchResult, Outcome } from './results.js'
export type { StandardSchema } from './schema.js'
export { transfer, type Transfer } from './transfer.js'
export type {
  Connection,
  ErrorClass,
  Handler,
  HandlerContext,
  HandlerOptions,
  ItemOf,
  Messenger,
  NextOptions,
  ReplyStream,
  RequestStreamOptions,
  SendOptions,
  StreamOptions,
  Unsubscribe,
} from './types.js'
