import { existsSync, readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { type CrxPlugin, crx } from '@crxjs/vite-plugin';
import { defineConfig, type ViteUserConfig } from 'vitest/config';
import baseManifest from './manifest.json' with { type: 'json' };
import project from './package.json' with { type: 'json' };

type Target = 'chromium' | 'firefox';

function manifestFor(target: Target) {
  const manifest = { ...baseManifest, version: project.version };
  if (target === 'chromium') return manifest;
  const { minimum_chrome_version: _, ...shared } = manifest;
  return {
    ...shared,
    background: { scripts: [manifest.background.service_worker], type: 'module' },
    permissions: manifest.permissions.map((name) => (name.startsWith('declarativeNet') ? 'webRequestBlocking' : name)),
    browser_specific_settings: {
      gecko: {
        id: '{6f0c8a52-3b1e-4d57-9a44-c0a7e25196d3}',
        strict_min_version: '140.0',
        data_collection_permissions: { required: ['none'] },
      },
      gecko_android: { strict_min_version: '142.0' },
    },
  };
}

/** crxjs offers registered scripts to every site, which would let any page detect the extension. */
const noWebAccessibleResources: CrxPlugin = {
  name: 'no-web-accessible-resources',
  apply: 'build',
  enforce: 'post',
  renderCrxManifest: ({ web_accessible_resources: _, ...manifest }) => manifest,
};

/** crxjs also emits each content script as a module, which nothing loads. */
const noSpareContentScripts: CrxPlugin = {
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
const secp256k1Loader = {
  name: 'secp256k1-loader',
  load: (id: string) =>
    id.endsWith('/tiny-secp256k1/lib/wasm_loader.browser.js')
      ? `import init from './secp256k1.wasm?init';
         import * as rand from './rand.browser.js';
         export default (await init({ './rand.js': rand })).exports;`
      : null,
};

function extension(target: Target, folder: string): ViteUserConfig {
  const pages = readdirSync('src/ui')
    .map((folder) => `src/ui/${folder}/index.html`)
    .filter((page) => existsSync(page));
  const manifest = manifestFor(target) as Parameters<typeof crx>[0]['manifest'];
  return {
    plugins: [
      crx({ manifest, browser: target === 'firefox' ? 'firefox' : 'chrome' }),
      noWebAccessibleResources,
      noSpareContentScripts,
      secp256k1Loader,
    ],
    define: { 'import.meta.env.FIREFOX': target === 'firefox' },
    worker: { format: 'es', plugins: () => [secp256k1Loader] },
    build: {
      outDir: `dist/${folder}`,
      license: { fileName: 'third-party-licenses.md' },
      chunkSizeWarningLimit: 700,
      target: ['chrome145', 'firefox140'],
      modulePreload: false,
      reportCompressedSize: false,
      rolldownOptions: { input: pages },
    },
  };
}

const node: ViteUserConfig = {
  publicDir: false,
  build: {
    ssr: true,
    target: 'node20',
    outDir: 'dist/node',
    rolldownOptions: {
      input: { cli: 'src/node/cli/main.ts', gate: 'src/node/gate/index.ts', page: 'src/page/index.ts' },
      output: { banner: ({ isEntry, name }) => (isEntry && name === 'cli' ? '#!/usr/bin/env node' : '') },
    },
  },
};

const SITE = 'src/node/demo/site';

function demoSite(): ViteUserConfig {
  const pages = readdirSync(SITE).filter((file) => file.endsWith('.html'));
  return {
    root: SITE,
    build: {
      outDir: '../../../../dist/demo',
      emptyOutDir: true,
      target: ['chrome145', 'firefox140'],
      chunkSizeWarningLimit: 700,
      rolldownOptions: { input: pages.map((page) => `${SITE}/${page}`) },
    },
  };
}

const test: ViteUserConfig = {
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/find-browsers.ts',
    reporters: ['default', './test/support/closing-line.ts'],
    // A browser takes about two cores, and the lock's tests have confirmations that live for seconds.
    maxWorkers: Math.max(1, Math.min(4, Math.floor(availableParallelism() / 2))),
    testTimeout: 60_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 20_000 } },
  },
};

export default defineConfig(({ mode, command }) => {
  if (mode === 'chromium' || mode === 'firefox') return extension(mode, command === 'serve' ? 'dev' : mode);
  if (mode === 'demo') return demoSite();
  return mode === 'node' ? node : test;
});
