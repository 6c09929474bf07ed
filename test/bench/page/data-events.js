import { defineEvents, eventType } from 'threadbus'

export const d = defineEvents('d', {
  digest: eventType(),
  add: eventType(),
  total: eventType(),
  give: eventType(),
})
