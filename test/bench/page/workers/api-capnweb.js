import { newMessagePortRpcSession, RpcTarget } from 'capnweb'
import { api } from '../editor-api.js'

class Api extends RpcTarget {}
Object.assign(Api.prototype, api)

self.onmessage = ({ ports: [port] }) => newMessagePortRpcSession(port, new Api())
