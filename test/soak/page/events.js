import { defineEvents, eventType } from 'threadbus'

export const soak = defineEvents('soak', {
  told: eventType(),
  asked: eventType(),
  streamed: eventType(),
  ending: eventType(),
  ran: eventType(),
})
