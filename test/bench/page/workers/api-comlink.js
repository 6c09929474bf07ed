import { expose } from 'comlink'
import { api } from '../editor-api.js'

expose(api)
