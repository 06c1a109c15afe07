import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ERROR_TABLE } from '../../apps/broker/api/error-table.js';
import { StepFailure, STEPS } from '../../libs/moex/step-failure.js';

const read = (file: string) => readFileSync(file, 'utf8');
const captures = (text: string, pattern: RegExp) =>
  [...text.matchAll(pattern)].map(([, found]) => found!);

/** The quoted words in the parts of a file that a pattern picks. */
const wordsIn = (file: string, part: RegExp) =>
  captures(captures(read(file), part).join(), /'(\w+)'/g);

// Whatever Passport answers is a login, an outage or a refusal.
const STEP_CODES = STEPS.flatMap((step) =>
  (['refused', 'passing', 'malformed'] as const).map(
    (kind) => new StepFailure(step, kind, '').code,
  ),
).filter((code) => code !== 'passport_malformed');

/** The codes behind each expression that the source gives as a code. A new one must be added here. */
const COMPUTED: Record<string, string[]> = {
  'error.code': STEP_CODES,
  'lastError.code': [
    ...STEP_CODES,
    ...wordsIn('apps/broker/core/accounts/account-states.ts', /code: ('\w+')/g),
  ],
  code: wordsIn('apps/broker/core/tokens/token-reader.ts', /const code = (.*)/g),
  'error.fault': wordsIn('apps/signer/keys/signing-key.ts', /type SigningFault =([^;]*)/g),
  '`certificate_${distrust}`': [
    ...wordsIn('libs/api-server/callers.ts', /distrust\?:(.*)/g),
    ...wordsIn('libs/api-server/api-server.ts', /const distrust =([^;]*)/g),
  ].map((reason) => `certificate_${reason}`),
};

function codesInSource() {
  const source = ['apps', 'libs']
    .flatMap((root) =>
      readdirSync(root, { recursive: true, encoding: 'utf8' }).map((name) => join(root, name)),
    )
    .filter((file) => file.endsWith('.ts') && !file.endsWith('.spec.ts'))
    .map(read);
  const uses = [
    ...source.join('\n').matchAll(/new NoTokenError\(()\s*([^,]+),/g),
    ...read('apps/broker/core/errors.ts').matchAll(/super\(()\s*('\w+'),/g),
    ...source.join('\n').matchAll(/new Problem\(\s*([\w.]+),\s*([^,]+),/g),
    ...read('libs/api-server/problem.ts').matchAll(/: \[\s*(\d{3}),\s*('\w+'),/g),
  ];
  return uses.flatMap(([, status, expression]) => {
    if (status === 'status') return ERROR_TABLE.map(([, status, code]) => ({ code, status }));
    const literal = /^'(\w+)'$/.exec(expression!)?.[1];
    if (literal) return [{ code: literal, status: Number(status) || undefined }];
    const codes = COMPUTED[expression!] ?? [];
    if (codes.length === 0) throw new Error(`List the codes that ${expression} stands for.`);
    return codes.map((code) => ({ code, status: undefined }));
  });
}

/** By code: the statuses in its row. */
function codesOnPage() {
  const [, section = ''] = read('docs/api.md').split('\n## Problem codes\n');
  const rows = [...section.matchAll(/^\| (`[^|]+)\| (\d[^|]*)\| \S.*\|$/gm)];
  return new Map(
    rows.flatMap(([, codes, statuses]) =>
      captures(codes!, /`(\w+)`/g).map((code) => [
        code,
        captures(statuses!, /(\d{3})/g).map(Number),
      ]),
    ),
  );
}

test('docs/api.md has every problem code that the source uses, with its status', () => {
  const page = codesOnPage();

  const missing = codesInSource().filter(({ code, status }) =>
    status ? !page.get(code)?.includes(status) : !page.has(code),
  );

  expect(missing).toEqual([]);
});

test('docs/api.md has no code that the source lacks', () => {
  const used = new Set(codesInSource().map(({ code }) => code));

  expect([...codesOnPage().keys()].sort()).toEqual([...used].sort());
});
