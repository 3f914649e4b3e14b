// `npm run package`: a zip for each browser's store, and the source archive that Firefox's asks for.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import project from '../package.json' with { type: 'json' };
import { inPackage } from '../src/package-root.ts';
import { zipFolder, zipSource } from './zip.ts';

const zips = {
  chromium: zipFolder(inPackage('dist/chromium')),
  firefox: zipFolder(inPackage('dist/firefox')),
  source: zipSource(),
};

for (const [name, zip] of Object.entries(zips)) {
  const path = `dist/countersign-${project.version}-${name}.zip`;
  writeFileSync(inPackage(path), zip);
  console.log(`${createHash('sha256').update(zip).digest('hex')}  ${path}`);
}
