import { defineEvents, eventType } from 'threadbus'

export const { ask } = defineEvents('large', { ask: eventType() })
