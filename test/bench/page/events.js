import { defineEvents, eventType } from 'threadbus'

export const catalogue = (namespace, names) =>
  defineEvents(namespace, Object.fromEntries(names.map((name) => [name, eventType()])))

export const b = catalogue('b', [
  'add',
  'total',
  'ask',
  'records',
  'burn',
  'bounce',
  'addLater',
  'flood',
  'heard',
  'items',
  'loop',
  'report',
])
