import type { CrxPlugin } from '@crxjs/vite-plugin';
import type { Plugin, Rolldown } from 'vite';

/** crxjs offers registered scripts to every site, which would let any page detect the extension. */
export const noWebAccessibleResources: CrxPlugin = {
  name: 'no-web-accessible-resources',
  apply: 'build',
  enforce: 'post',
  renderCrxManifest: ({ web_accessible_resources: _, ...manifest }) => manifest,
};

/** crxjs also emits each content script as a module, which nothing loads. */
export const noSpareContentScripts: CrxPlugin = {
  name: 'no-spare-content-scripts',
  enforce: 'post',
  generateBundle: {
    order: 'post',
    handler(_, bundle) {
      for (const [name, file] of Object.entries(bundle)) {
        const isContentScript = file.type === 'chunk' && file.facadeModuleId?.includes('/src/content/');
        if (isContentScript && name.startsWith('assets/')) delete bundle[name];
      }
    },
  },
};

/** Vite's WebAssembly imports unwrap exported globals, while tiny-secp256k1 reads their `value`. It gets the instance. */
export const secp256k1Loader: Plugin = {
  name: 'secp256k1-loader',
  load: (id: string) =>
    id.endsWith('/tiny-secp256k1/lib/wasm_loader.browser.js')
      ? `import init from './secp256k1.wasm?init';
         import * as rand from './rand.browser.js';
         export default (await init({ './rand.js': rand })).exports;`
      : null,
};

/**
 * Only Node loads tiny-secp256k1's WebAssembly unaided: esbuild stops at its import, and workerd cannot instantiate it.
 * So the npm package reaches it through `imports` in package.json, which gives every other runtime an empty module.
 */
export const wasmOnlyInNode: Plugin = {
  name: 'wasm-only-in-node',
  enforce: 'pre',
  resolveId: (source) => (source === 'tiny-secp256k1' ? { id: '#libsecp256k1', external: true } : null),
  generateBundle() {
    this.emitFile({ type: 'prebuilt-chunk', fileName: 'no-libsecp256k1.js', code: 'export const recover = null;\n' });
  },
};

const WORKER_COPY = '?background';

/** A chunk shared with the pages would bring the worker all that they use of it. So it gets its own copy of each module. */
export const standaloneWorker: Plugin = {
  name: 'standalone-worker',
  apply: 'build',
  enforce: 'pre',
  async resolveId(source, importer, options) {
    if (!importer?.includes('/src/background/') && !importer?.endsWith(WORKER_COPY)) return null;
    if (source.includes('?')) return null;
    const resolved = await this.resolve(source, importer.replace(WORKER_COPY, ''), options);
    const isOwn = !resolved || /\/src\/(background|content)\//.test(resolved.id) || resolved.id.startsWith('\0');
    return isOwn ? resolved : { ...resolved, id: resolved.id + WORKER_COPY };
  },
};

/** The worker's hash would cover ids that crxjs derives from the checkout's path, so it would differ between machines. */
export const chunkFileNames = ({ facadeModuleId }: Rolldown.PreRenderedChunk): string =>
  facadeModuleId?.endsWith('/src/background/index.ts') ? 'assets/background.js' : 'assets/[name]-[hash].js';

const CRX_CHATTER = /\[crx:content-scripts-iife\]|✓ \S+ → |inlineDynamicImports\S* option is ignored/;

/**
 * crxjs logs its progress whatever the log level, and bundles each content script with an option that Rolldown calls
 * redundant. No setting of ours reaches that inner build, so those lines, and no others, are dropped from the console.
 */
export const quietCrx: Plugin = {
  name: 'quiet-crx',
  buildStart() {
    for (const level of ['log', 'warn'] as const) {
      const print = console[level];
      console[level] = (...parts) => CRX_CHATTER.test(String(parts[0])) || print(...parts);
    }
  },
};
