import { defineEvents, eventType } from 'threadbus'

export const editor = defineEvents('editor', {
  point: eventType(),
  type: eventType(),
  select: eventType(),
  scroll: eventType(),
  style: eventType(),
  search: eventType(),
  total: eventType(),
})
