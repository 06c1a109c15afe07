import { run } from '../support/child.js';

const CASES: [file: string, imported: string, complaint?: RegExp][] = [
  ['apps/broker/core/accounts/new.ts', '../../api/error-table.js', /one way/],
  ['apps/broker/core/new.ts', '../ops/metrics-catalogue.js', /one way/],
  ['apps/broker/core/new.ts', '#libs/api-server/problem.js', /no HTTP/],
  ['apps/broker/settings/new.ts', '../core/errors.js', /one way/],
  ['apps/broker/api/new.ts', '../ops/metrics-catalogue.js', /one way/],
  ['apps/cli/new.ts', '../broker/core/errors.js', /index\.ts/],
  ['libs/text/new.ts', '../../apps/broker/index.js', /never import apps/],
  ['apps/broker/core/accounts/token.ts', './account.js', /closes a circle/],
  ['apps/broker/api/new.ts', '../core/errors.js'],
  ['apps/cli/new.ts', '../broker/index.js'],
];

// The project's own configuration, less the rules that would have to load every type.
const LINT = `
  import { ESLint } from 'eslint';
  const eslint = new ESLint({
    overrideConfig: { languageOptions: { parserOptions: { projectService: false } } },
    ruleFilter: ({ ruleId }) => ruleId === 'no-restricted-imports' || ruleId.startsWith('imports/'),
  });
  const found = [];
  for (const [filePath, imported] of JSON.parse(process.argv[1])) {
    const [{ messages }] = await eslint.lintText(\`import type { A } from '\${imported}';\`, { filePath });
    found.push(messages.map(({ message }) => message).join());
  }
  console.log(JSON.stringify(found));`;

test('ESLint refuses an import against the layers, and a circle', async () => {
  const args = ['--input-type=module', '-e', LINT, JSON.stringify(CASES)];

  const { stdout, stderr } = await run(process.execPath, args);

  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual(
    CASES.map(([, , complaint]) => (complaint ? expect.stringMatching(complaint) : '')),
  );
});
