import { existsSync, readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { crx } from '@crxjs/vite-plugin';
import { defineConfig, type ViteUserConfig } from 'vitest/config';
import baseManifest from './manifest.json' with { type: 'json' };
import project from './package.json' with { type: 'json' };
import {
  chunkFileNames,
  noSpareContentScripts,
  noWebAccessibleResources,
  quietCrx,
  secp256k1Loader,
  standaloneWorker,
  wasmOnlyInNode,
} from './scripts/build-plugins.ts';
import { cli } from './scripts/cli-build.ts';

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
      quietCrx,
      standaloneWorker,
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
      rolldownOptions: { input: pages, output: { chunkFileNames } },
    },
  };
}

const node: ViteUserConfig = {
  publicDir: false,
  plugins: [wasmOnlyInNode],
  build: {
    ssr: true,
    target: 'node20',
    outDir: 'dist/node',
    rolldownOptions: {
      external: ['#node-crypto'],
      input: {
        index: 'src/index.ts',
        gate: 'src/gate/index.ts',
        page: 'src/page/index.ts',
        playwright: 'src/playwright/index.ts',
      },
    },
  },
};

const SITE = 'src/demo/site';

function demoSite(): ViteUserConfig {
  const pages = readdirSync(SITE).filter((file) => file.endsWith('.html'));
  return {
    root: SITE,
    build: {
      outDir: '../../../dist/demo',
      emptyOutDir: true,
      target: ['chrome145', 'firefox140'],
      chunkSizeWarningLimit: 700,
      rolldownOptions: { input: pages.map((page) => `${SITE}/${page}`) },
    },
  };
}

/** The tests that open a browser on the built extension. */
const BROWSER_TESTS = ['test/{browser,soak}/**/*.test.ts'];
/** These pack or rebuild dist, so nothing else runs beside one of them. */
const PACKAGE_TESTS = ['test/package/{dev,install}.test.ts'];
/** These need no browser, but need another program or the whole build, or take more than a few seconds. */
const SLOW_TESTS = [
  'test/cli/*.test.ts',
  'test/**/*{command,properties}.test.ts',
  'test/gate/{edge,nginx}.test.ts',
  'test/package/{extension,import-table}.test.ts',
  'test/tokens/{chain,issuer,siwe}.test.ts',
  'test/replay/{audit,redact}.test.ts',
];

/** Projects with the same `groupOrder` run together, and the lowest first. */
function testProject(name: string, groupOrder: number, maxWorkers: number, files: ViteUserConfig['test']) {
  const limits = { testTimeout: 60_000, hookTimeout: 120_000, expect: { poll: { timeout: 20_000 } } };
  const globalSetup = name === 'quick' ? [] : ['test/support/find-browsers.ts'];
  return { test: { name, sequence: { groupOrder }, maxWorkers, globalSetup, ...limits, ...files } };
}

const cores = Math.min(8, availableParallelism());

const test: ViteUserConfig = {
  test: {
    reporters: ['default', './test/support/closing-line.ts'],
    projects: [
      testProject('quick', 1, cores, {
        include: ['test/**/*.test.ts'],
        exclude: [...SLOW_TESTS, ...BROWSER_TESTS, ...PACKAGE_TESTS],
      }),
      testProject('slow', 1, cores, { include: SLOW_TESTS }),
      // A browser takes about two cores, and the lock's tests have confirmations that live for seconds.
      testProject('browser', 2, Math.max(1, Math.floor(cores / 2)), { include: BROWSER_TESTS }),
      testProject('package', 3, 1, { include: PACKAGE_TESTS }),
    ],
  },
};

export default defineConfig(({ mode, command }) => {
  if (mode === 'chromium' || mode === 'firefox') return extension(mode, command === 'serve' ? 'dev' : mode);
  if (mode === 'cli') return cli;
  if (mode === 'demo') return demoSite();
  return mode === 'node' ? node : test;
});
