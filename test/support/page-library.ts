import { build } from 'esbuild';
import { onTestFinished } from 'vitest';
import { listenOnLoopback } from '../../src/demo/http.ts';
import { inPackage } from '../../src/package-root.ts';

/** The built `countersign/page`, as a site's bundler would ship it: the text of each file, by its path. */
export async function bundleForSite(entry: string) {
  const { outputFiles } = await build({
    stdin: { contents: entry, resolveDir: inPackage(), sourcefile: 'site.js' },
    entryNames: 'site',
    bundle: true,
    minify: true,
    splitting: true,
    format: 'esm',
    outdir: '/',
    write: false,
  });
  return new Map(outputFiles.map(({ path, text }) => [path.replace(/^.*[\\/]/, '/'), text]));
}

const WHOLE_LIBRARY = "import * as library from 'countersign/page'; window.library = library;";
let bundled: ReturnType<typeof bundleForSite> | undefined;

/** A site for one test, whose page has the library as `window.library`. `loaded` lists the scripts that it served. */
export async function startLibrarySite() {
  bundled ??= bundleForSite(WHOLE_LIBRARY);
  const scripts = await bundled;
  const loaded: string[] = [];
  const server = await listenOnLoopback(0, (_, response, { pathname }) => {
    const script = scripts.get(pathname);
    if (script) loaded.push(pathname);
    response.writeHead(200, { 'Content-Type': script ? 'text/javascript' : 'text/html' });
    response.end(script ?? '<!doctype html><title>Site</title><script type="module" src="/site.js"></script><body>');
  });
  onTestFinished(server.close);
  return { origin: `http://localhost:${server.port}`, loaded };
}
