import { createElement, StrictMode, useEffect, useState } from 'react'
import { createRoot } from 'react-dom/client'
import { remote } from 'threadbus/services'
import { describe, expect, test, vi } from 'vitest'
import { until } from '../support/harness.ts'
import { servers } from '../support/served.ts'

describe.each(servers)('%s', (_name, serve) => {
  // In development React reads changed props for its performance track. A probe that became a call
  // would fail the test as a report or as an unhandled rejection.
  test("React's state and props hold clients and handles", async () => {
    const complaints = vi.spyOn(console, 'error')
    const api = serve({ open: (name) => remote({ name: () => name }) })
    let setState
    function Name({ draft }) {
      const [name, setName] = useState('')
      useEffect(() => void draft?.name().then(setName), [draft])
      return name
    }
    function App() {
      const [client] = useState(api)
      const [draft, setDraft] = useState()
      setState = setDraft
      return createElement(Name, { client, draft })
    }
    const element = document.createElement('div')
    const root = createRoot(element)
    root.render(createElement(StrictMode, null, createElement(App)))
    await until(() => setState)
    for (const name of ['first', 'second']) {
      setState(await api.open(name))
      await until(() => element.textContent === name)
    }
    root.unmount()
    expect(complaints).not.toHaveBeenCalled()
  })

  // WebKitGTK has no file system.
  test.runIf(navigator.storage?.getDirectory)(
    'a directory is a value, not a stream of its entries',
    async () => {
      const directory = await navigator.storage.getDirectory()
      const api = serve({ open: (name) => directory.getDirectoryHandle(name, { create: true }) })
      const notes = await api.open('notes')
      expect(notes).toBeInstanceOf(FileSystemDirectoryHandle)
      expect(await directory.resolve(notes)).toEqual(['notes'])
      await directory.removeEntry('notes')
    },
  )
})
