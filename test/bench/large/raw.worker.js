import { give } from './giver.js'

self.onmessage = ({ data }) => postMessage(give(data))
