import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** Found through the package's own name, so it holds in the source tree, in a bundle and in node_modules. */
export function inPackage(...path: string[]): string {
  return join(dirname(createRequire(import.meta.url).resolve('countersign/package.json')), ...path);
}
