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
        testing: 'src/testing/index.ts',
      },
      formats: ['es'],
    },
    target: 'es2022',
    minify: false,
    sourcemap: true,
    rolldownOptions: {
      external: ['comlink'],
      optimization: { inlineConst: { mode: 'all', pass: 3 } },
      output: {
        entryFileNames: '[name].js',
        chunkFileNames: 'shared-[hash].js',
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
  // Only workers import it at first, and finding it late would reload the page.
  optimizeDeps: { include: ['comlink'] },
}

export default defineConfig(({ mode }) => (mode === 'library' ? library : demo))
