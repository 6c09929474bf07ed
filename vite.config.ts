import { defineConfig, type UserConfig } from 'vite'

/** One output file for each source file, so that an app's bundler drops what it does not use. */
const library: UserConfig = {
  // The bundler then strips the types itself, and inlines `const enum`s across files.
  oxc: false,
  build: {
    lib: {
      entry: ['src/index.ts', 'src/testing/index.ts', 'worker/index.ts', 'worker/wasm/index.ts'],
      formats: ['es'],
    },
    target: 'es2022',
    minify: false,
    sourcemap: true,
    rolldownOptions: {
      external: ['comlink'],
      output: { preserveModules: true, preserveModulesRoot: '.', entryFileNames: '[name].js' },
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
