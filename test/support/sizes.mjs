import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'vite'
import { root } from '../../.ci/shell.mjs'

const SERVICES = {
  page: 'client, release, remote, withOptions',
  worker: 'currentContext, remote, service',
}

async function sizeOf(name, entry, more = '') {
  const input = join(root, '.cache', `size-${name}.js`)
  mkdirSync(join(root, '.cache'), { recursive: true })
  writeFileSync(input, `import { ${name} } from '${entry}'\nglobalThis.kept = ${name}()\n${more}`)
  const { output } = await build({
    configFile: false,
    logLevel: 'error',
    build: { write: false, target: 'es2022', rolldownOptions: { input } },
  })
  return gzipSync(output[0].code, { level: 9 }).length
}

/** The bytes, minified and gzipped with Comlink, that each side adds to an app. */
export async function measureSizes() {
  return {
    bus: await sizeOf('createBus', 'threadbus'),
    registry: await sizeOf('createRegistry', 'threadbus/worker'),
  }
}

const importing = (used, entry) => `import { ${used} } from '${entry}'\nglobalThis.used = [${used}]`

/** The same for each end of a direct connection, with callbacks, handles and streams. */
export async function measureDirect() {
  const end = (name, used) => sizeOf(name, 'threadbus/direct', importing(used, 'threadbus/direct'))
  return {
    wrap: await end('wrap', 'connectionOf, release, remote, transfer, withOptions'),
    expose: await end('expose', 'currentContext, release, remote, transfer'),
  }
}

/** The same for what a page imports of each peer. */
export async function measurePeers() {
  return {
    Comlink: await sizeOf('wrap', 'comlink', importing('proxy, transfer', 'comlink')),
    birpc: await sizeOf('createBirpc', 'birpc'),
    "Cap'n Web": await sizeOf('newMessagePortRpcSession', 'capnweb'),
  }
}

/** The bytes that each pair of `threadbus/transports` adds to the two ends of a direct connection. */
export async function measureTransports() {
  const added = async (name, used) =>
    (await sizeOf(name, 'threadbus/direct', importing(used, 'threadbus/transports'))) -
    (await sizeOf(name, 'threadbus/direct'))
  const pairs = {
    viaTabs: 'fromTabs',
    viaSharedWorker: 'fromPages',
    viaWindow: 'fromWindows',
    viaBus: 'fromBus',
  }
  const sizes = {}
  for (const [via, from] of Object.entries(pairs))
    sizes[via] = (await added('wrap', via)) + (await added('expose', from))
  return sizes
}

/** The bytes that `threadbus/services` adds to a page that calls and to a worker that serves. */
export async function measureServices() {
  const added = async (name, entry, used) => {
    const more = importing(used, 'threadbus/services')
    return (await sizeOf(name, entry, more)) - (await sizeOf(name, entry))
  }
  return {
    page: await added('createBus', 'threadbus', SERVICES.page),
    worker: await added('createRegistry', 'threadbus/worker', SERVICES.worker),
  }
}
