import { defineEvents, eventType } from 'threadbus'

export const events = defineEvents('database', { changed: eventType() })
