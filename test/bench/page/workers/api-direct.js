import { expose } from 'threadbus/direct'
import { api } from '../editor-api.js'

expose(api)
