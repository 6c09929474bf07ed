// Makes a folder outside the checkout that holds the tarball and the tools. Each app goes inside it.
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { newFolder, pack, run } from '../../package/install.ts'

export default function setup({ provide }) {
  const folder = newFolder()
  // Hard links where they work, and never symbolic ones, which Next.js refuses to follow.
  const copy = 'cp -RPl "$0" . || { rm -rf node_modules && cp -RP "$0" .; }'
  run(folder, 'sh', '-c', copy, join(import.meta.dirname, '../node_modules'))
  provide('workspace', { folder, tarball: pack(folder) })
  return () => rmSync(folder, { recursive: true, force: true })
}
