// The command line is built apart from the library, to start quickly: with its dependencies inside, and in CommonJS,
// where a chunk can be loaded at the moment that it is first used.
import type { Plugin, UserConfig } from 'vite';
import { wasmOnlyInNode } from './build-plugins.ts';

const FOLDER = 'cli';
const ENTRY = `#!/usr/bin/env node
import { createRequire } from 'node:module';
createRequire(import.meta.url)('./${FOLDER}/main.cjs');
`;

/** The imports at the top of a chunk, and commander's of child_process, for subcommands of a kind that we lack. */
const REQUIRE =
  /^(?:const|let|\tvar(?= childProcess)) ([\w$]+) = (require\("[^"]+"\))(?:;\n\1 = ([\w$.]+)\(\1(, 1)?\))?;$/gm;

/**
 * Puts off each `require` until one of its exports is read, so that a run pays for no curve, table or Node module that
 * its input does not need. The stand-in then replaces itself, and costs nothing more. Bare imports still run at once.
 */
const loadOnFirstUse: Plugin = {
  name: 'load-on-first-use',
  renderChunk: (code) =>
    code.replace(REQUIRE, (_, name, required, interop, mode = '') => {
      const loaded = interop ? `${interop}(${required}${mode})` : required;
      return `let ${name} = new Proxy({}, { get: (_, key) => (${name} = ${loaded})[key] });`;
    }),
  generateBundle() {
    this.emitFile({ type: 'prebuilt-chunk', fileName: 'cli.js', code: ENTRY });
  },
};

/** What finds, verifies and diagnoses tokens. Each file costs a search of the disk, so it is one chunk. */
const ENGINE = /\/src\/(?:tokens\/(?!ethereum\/chain)|diagnosis|schemes|traffic\/(?!redact|write))/;
const ALWAYS_NEEDED = ['commander', 'picocolors'];

/** A chunk for each other package, and for each module of noble's, of which a run needs few. */
function chunkOf(id: string): string | null {
  const file = id.replaceAll('\\', '/');
  const [, name, path = ''] = /.*node_modules\/((?:@[^/]+\/)?[^/]+)\/(.*)\.\w+$/.exec(file) ?? [];
  if (!name) return ENGINE.test(file) ? 'engine' : null;
  if (ALWAYS_NEEDED.includes(name)) return null;
  return (name.startsWith('@noble/') ? `${name}/${path}` : name).replace('@', '').replaceAll('/', '-');
}

export const cli: UserConfig = {
  publicDir: false,
  plugins: [wasmOnlyInNode, loadOnFirstUse],
  ssr: { noExternal: true },
  build: {
    ssr: true,
    target: 'node20',
    outDir: 'dist/node',
    emptyOutDir: false,
    license: { fileName: `${FOLDER}/third-party-licenses.md` },
    rolldownOptions: {
      input: { main: 'src/cli/main.ts' },
      preserveEntrySignatures: false,
      experimental: { chunkOptimization: { avoidRedundantChunkLoads: false } },
      output: {
        format: 'cjs',
        dynamicImportInCjs: false,
        // Less text to parse. Functions keep their names, for a stack trace that can be read.
        minify: { compress: false, mangle: { toplevel: false }, codegen: { removeWhitespace: true, asciiOnly: true } },
        comments: false,
        entryFileNames: `${FOLDER}/[name].cjs`,
        chunkFileNames: `${FOLDER}/[name].cjs`,
        codeSplitting: { includeDependenciesRecursively: false, groups: [{ name: chunkOf, debugName: 'packages' }] },
      },
    },
  },
};
