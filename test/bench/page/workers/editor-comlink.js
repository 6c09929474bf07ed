import { expose } from 'comlink'
import { handlers } from '../editor.js'

expose({ ...handlers, ready() {} })
