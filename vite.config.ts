import { defineConfig, type ViteUserConfig } from 'vitest/config';

const node: ViteUserConfig = {
  publicDir: false,
  build: {
    ssr: true,
    target: 'node20',
    outDir: 'dist/node',
    rolldownOptions: { input: { cli: 'src/node/cli/main.ts' } },
  },
};

const test: ViteUserConfig = {
  test: { include: ['test/**/*.test.ts'], testTimeout: 60_000, hookTimeout: 120_000 },
};

export default defineConfig(({ mode }) => (mode === 'node' ? node : test));
