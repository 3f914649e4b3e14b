import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { gzipSync } from 'node:zlib';
import { unzipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import project from '../../package.json';
import { zipFolder, zipSource } from '../../scripts/zip.ts';
import { inPackage } from '../../src/package-root.ts';

const gzipped = (paths: string[]) => paths.reduce((sum, path) => sum + gzipSync(readFileSync(path)).length, 0);

/** A module and all that it imports. */
function modulesOf(path: string, found = new Set<string>()) {
  if (found.has(path)) return found;
  found.add(path);
  for (const [, imported] of readFileSync(path, 'utf8').matchAll(/\b(?:from|import)\s*["'](\.[^"']+\.js)["']/g)) {
    modulesOf(join(dirname(path), imported), found);
  }
  return found;
}

describe.each(['chromium', 'firefox'])('the build for %s', (browser) => {
  const built = (path = '') => inPackage('dist', browser, path);
  const manifest = JSON.parse(readFileSync(built('manifest.json'), 'utf8'));

  test('keeps the content scripts under 11 KB gzipped, and the worker under 70 KB', () => {
    const scripts = readdirSync(built('src/content')).map((name) => built(`src/content/${name}/index.js`));
    expect(gzipped(scripts)).toBeLessThan(11_000);
    const worker = [...modulesOf(built(manifest.background.service_worker ?? manifest.background.scripts[0]))];
    expect(worker.length).toBeGreaterThan(1);
    expect(gzipped(worker)).toBeLessThan(70_000);
    // A service worker cannot import on demand.
    expect(worker.filter((path) => /\bimport\(/.test(readFileSync(path, 'utf8')))).toEqual([]);
  });

  test('offers nothing to sites that are not enabled', () => {
    expect(Object.keys(manifest).filter((key) => /content_scripts|web_accessible|externally/.test(key))).toEqual([]);
  });

  test('zips with its manifest at the top, under the package’s version', () => {
    const files = unzipSync(zipFolder(built()));
    expect(JSON.parse(Buffer.from(files['manifest.json']).toString()).version).toBe(project.version);
    expect(Object.keys(files)).toEqual(expect.arrayContaining(['icons/128.png', 'third-party-licenses.md']));
  });
});

test('the source archive holds each file that the build imports, the steps to build, and nothing built', () => {
  const files = unzipSync(zipSource());
  const text = (name: string) => Buffer.from(files[name]).toString();
  const imported = Object.keys(files)
    .filter((name) => /\.tsx?$/.test(name))
    .flatMap((name) =>
      [...text(name).matchAll(/^(?:import|export|\}).* '(\.[^'?]+)/gm)].map(([, path]) => posix.join(name, '..', path)),
    );
  expect(imported).toEqual(expect.arrayContaining(['manifest.json', 'public/_locales/en/messages.json']));
  expect([...imported, 'package-lock.json', 'tsconfig.json'].filter((name) => !files[name])).toEqual([]);
  expect(Object.keys(project.scripts)).toContain(/npm run (\S+)/.exec(text('README.md'))[1]);
  expect(Object.keys(files).filter((name) => /^(dist|node_modules|\.git)\//.test(name))).toEqual([]);
});

test('web-ext lint finds no error', () => {
  const args = [
    inPackage('node_modules/web-ext/bin/web-ext.js'),
    'lint',
    '--source-dir',
    inPackage('dist/firefox'),
    '--output',
    'json',
  ];
  const output = execFileSync(process.execPath, args, {
    encoding: 'utf8',
    env: { ...process.env, NO_UPDATE_NOTIFIER: '1' },
  });
  expect(JSON.parse(output).errors).toEqual([]);
});
