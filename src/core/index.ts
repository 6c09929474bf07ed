// What `threadbus` and `threadbus/worker` both export.
export { codec, type Codec } from './events/codec.js'
export { match, type Envelope, type EnvelopeOf } from './events/envelope.js'
export { BusError, type BusErrorCode, type PayloadIssue } from '../base/errors.js'
export { defineEvents, eventType } from './events/events.js'
export type {
  Catalogue,
  EventDefinition,
  EventOptions,
  EventType,
  InputOf,
  PayloadOf,
  ProgressOf,
  ReplyOf,
} from './events/events.js'
export { handler } from './handlers/handler.js'
export { lifecycle, type ThreadStarted, type ThreadStopped } from './events/lifecycle.js'
export type { Acceptor, Connector, PortLike, WorkerLike } from '../transports/ports.js'
export { Priority } from '../base/priority.js'
export type { DispatchResult, Outcome } from './events/results.js'
export type { StandardSchema } from './events/schema.js'
export { transfer, type Transfer } from '../base/transfer.js'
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
} from './events/types.js'
