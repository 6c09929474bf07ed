import { defineEvents, eventType } from 'threadbus'

export const plain = defineEvents('plain', { add: eventType(), rows: eventType() })
