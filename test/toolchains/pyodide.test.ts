import { loadPyodide } from 'pyodide'
import { afterEach, describe, expect, test } from 'vitest'
import { rejection, tracked } from '../support/harness.ts'
import { servers } from '../support/served.ts'

const pyodide = await loadPyodide()

afterEach(() =>
  Promise.all(
    [tracked.connections, tracked.buses].flatMap((it) => it.splice(0)).map((it) => it.close()),
  ),
)

describe.each(servers)('%s', (_name, serve) => {
  test.each([
    ['[1, 2, 3]', [1, 2, 3]],
    ['b"ab"', new Uint8Array([97, 98])],
    ['{"a": 1}', { a: 1 }],
  ])("Python's %s is CLONE_FAILED, and the advice works", async (code, converted) => {
    const api = serve({
      run: () => pyodide.runPython(code),
      nested: async () => ({ result: pyodide.runPython(code) }),
      convert: () => pyodide.runPython(code).toJs({ dict_converter: Object.fromEntries }),
    })
    const refusal = { code: 'CLONE_FAILED', message: expect.stringContaining('toJs()') }
    expect(await rejection(api.run())).toMatchObject({ ...refusal, path: 'reply' })
    expect(await rejection(api.nested())).toMatchObject({ ...refusal, path: 'reply.result' })
    expect(await api.convert()).toEqual(converted)
  })
})
