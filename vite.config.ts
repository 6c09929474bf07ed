import { defineConfig, type UserConfig } from 'vite'

const library: UserConfig = {
  // The bundler then strips the types itself, and inlines `const enum`s across files.
  oxc: false,
  build: {
    lib: {
      entry: {
        index: 'src/index.ts',
        worker: 'worker/index.ts',
        wasm: 'worker/wasm/index.ts',
        services: 'src/services/index.ts',
        direct: 'src/direct/index.ts',
        transports: 'src/connectors/index.ts',
        testing: 'src/testing/index.ts',
        inspector: 'src/inspector/index.ts',
      },
      formats: ['es'],
    },
    target: 'es2022',
    minify: false,
    sourcemap: true,
    rolldownOptions: {
      checks: { bundlerTimings: false },
      optimization: { inlineConst: { mode: 'all', pass: 3 } },
      output: {
        entryFileNames: '[name].js',
        chunkFileNames: ({ name }) => `${name === 'comlink' ? name : 'shared'}-[hash].js`,
        // Apart, so that it keeps its licence, and an app that needs none drops it.
        codeSplitting: { groups: [{ name: 'comlink', test: /node_modules.comlink/ }] },
        minifyInternalExports: false,
        topLevelVar: false,
        // Folds constants, which an app's bundler leaves alone. Names and lines stay readable.
        minify: {
          compress: { joinVars: false, sequences: false },
          mangle: false,
          codegen: { removeWhitespace: false },
        },
      },
    },
  },
}

const demo: UserConfig = {
  root: 'demo',
  base: './',
  worker: { format: 'es' },
}

export default defineConfig(({ mode }) => (mode === 'library' ? library : demo))
