// `npm run package`: a zip for each browser's store.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import project from '../../../package.json' with { type: 'json' };
import { inPackage } from '../package-root.ts';
import { zipFolder } from './zip.ts';

for (const browser of ['chromium', 'firefox']) {
  const zip = zipFolder(inPackage('dist', browser));
  const path = `dist/countersign-${project.version}-${browser}.zip`;
  writeFileSync(inPackage(path), zip);
  console.log(`${createHash('sha256').update(zip).digest('hex')}  ${path}`);
}
