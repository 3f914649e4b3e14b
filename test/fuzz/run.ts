// npm run fuzz -- [SECONDS FOR EACH PROPERTY] [SEED]
import fc from 'fast-check';
import { PROPERTIES } from './properties.ts';

const [seconds = 60, seed = Date.now() % 2 ** 31] = process.argv.slice(2).map(Number);
if (!(seconds > 0) || !Number.isInteger(seed)) throw new Error('Usage: npm run fuzz -- [SECONDS] [SEED]');

console.log(`Seed ${seed}, ${seconds} s for each property`);
for (const [name, property] of Object.entries(PROPERTIES)) {
  let [started, slowest] = [0, 0];
  property.beforeEach(() => {
    started = performance.now();
  });
  property.afterEach(() => {
    slowest = Math.max(slowest, performance.now() - started);
  });
  const result = await fc.check(property, {
    seed,
    numRuns: Number.MAX_SAFE_INTEGER,
    interruptAfterTimeLimit: seconds * 1000,
  });
  console.log(`${result.failed ? 'FAIL' : 'ok'}  ${name}: ${result.numRuns} inputs, slowest ${Math.ceil(slowest)} ms`);
  if (!result.failed) continue;
  console.log(fc.stringify(result.counterexample), '\n', result.errorInstance);
  process.exitCode = 1;
}
