import type { Reporter, TestModule } from 'vitest/node';

/** Ends the output with a plain count. A file or hook that broke, and a stray error, count as failures. */
export default class ClosingLine implements Reporter {
  onTestRunEnd(modules: readonly TestModule[], strayErrors: readonly unknown[]) {
    const count = (state: 'passed' | 'failed' | 'skipped') =>
      modules.flatMap(({ children }) => [...children.allTests(state)]).length;
    const broken = modules
      .flatMap((file) => [file, ...file.children.allSuites()])
      .filter((each) => each.errors().length > 0);
    const skipped = count('skipped') > 0 ? `, ${count('skipped')} skipped` : '';
    console.log(`${count('passed')} passed, ${count('failed') + broken.length + strayErrors.length} failed${skipped}`);
  }
}
