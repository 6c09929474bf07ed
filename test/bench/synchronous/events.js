import { defineEvents, eventType } from 'threadbus'

export const s = defineEvents('sync', {
  double: eventType(),
  askBlocking: eventType(),
  askAwaiting: eventType(),
  loop: eventType(),
  spin: eventType(),
})
