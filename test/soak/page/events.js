import { defineEvents, eventType } from 'threadbus'

export const soak = defineEvents('soak', {
  told: eventType(),
  asked: eventType(),
  ran: eventType(),
})
