import { expose } from 'comlink'
import { give } from './giver.js'

expose(give)
