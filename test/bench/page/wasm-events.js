import { defineEvents, eventType } from 'threadbus'

export const { increment } = defineEvents('wasm', { increment: eventType() })
