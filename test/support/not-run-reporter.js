import { relative } from 'node:path';
import process from 'node:process';

/** Ends a run by naming the tests that lacked a program (see programs.ts). In CI they fail it. */
export default class NotRunReporter {
  #counts = new Map();

  onTestResult({ path }, { testResults }) {
    for (const { ancestorTitles } of testResults) {
      const title = ancestorTitles.find((each) => / \[missing: .+\]$/.test(each));
      if (!title) continue;
      const group = `${relative('.', path)}: ${title}`;
      this.#counts.set(group, (this.#counts.get(group) ?? 0) + 1);
    }
  }

  onRunComplete() {
    if (this.#counts.size === 0) return;
    const lines = [
      '',
      this.getLastError()?.message ?? 'These tests were not run:',
      ...[...this.#counts].sort().map(([group, count]) => `  ${group} (tests: ${count})`),
      'Put the programs on PATH, or install micromamba and run "npm run test:all".',
    ];
    // At exit, because Jest prints its own summary after every other reporter.
    process.once('exit', () => process.stderr.write(`${lines.join('\n')}\n`));
  }

  getLastError() {
    if (this.#counts.size === 0 || process.env.CI !== 'true') return undefined;
    return new Error('These tests were not run, which is a failure when CI=true:');
  }
}
