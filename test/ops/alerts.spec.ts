import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { certificateChecks } from '../../apps/broker/ops/status-page/checks.js';
import { judgeValidity } from '../../apps/cli/doctor/certificate-checks.js';
import { expiryOf } from '../../libs/tls/validity.js';
import { Scratch } from '../support/scratch.js';
import { ACCOUNT_ALERT_CASES } from './account-alert-cases.js';
import { promtoolTests, RULES, RULES_FILE } from './alert-rules.js';
import { CERTIFICATE_ALERT_CASES, LIVES } from './certificate-alert-cases.js';
import { SERVICE_ALERT_CASES } from './service-alert-cases.js';
import { promtool } from './tools.js';

const CASES = { ...ACCOUNT_ALERT_CASES, ...SERVICE_ALERT_CASES, ...CERTIFICATE_ALERT_CASES };
const NAMES = RULES.map(({ alert }) => alert);

const scratch = new Scratch();
afterEach(scratch.dispose);

test('promtool check rules passes', async () => {
  const output = await promtool(['check', 'rules', '--lint-fatal', RULES_FILE]);
  expect(output).toContain(`SUCCESS: ${RULES.length} rules found`);
});

test('the runbook and the cases cover the alerts, and no others', () => {
  const runbook = readFileSync('docs/operations.md', 'utf8');
  const sections = [...runbook.matchAll(/^### (Moex\w+)\n\n[^#]/gm)].map(([, name]) => name);

  expect(sections).toEqual(NAMES);
  expect(Object.keys(CASES).sort()).toEqual(NAMES.toSorted());
});

test.each(LIVES)(
  'the status page and doctor agree with the alerts on %d days with %d left',
  (lifetime, left, _, kinds) => {
    const inDays = (days: number) => new Date(Date.now() + days * 86_400_000);
    const validity = { notBefore: inDays(left - lifetime), notAfter: inDays(left) };
    const one = [expiryOf('a', validity)];
    const [tls, signing] = [!kinds.includes('tls'), !kinds.includes('signing')];

    const checks = certificateChecks({ TLS: one, Consumer: one, Signing: one }, Date.now());
    expect(checks.map(({ well }) => well)).toEqual([tls, tls, signing]);
    expect(judgeValidity('tls', 'a', validity, '').status === 'ok').toBe(tls);
    expect(judgeValidity('signing', 'a', validity, '').status === 'ok').toBe(signing);
  },
);

describe.each(RULES)('$alert', ({ alert, labels, annotations }) => {
  test('says what follows, what to do and where to read', () => {
    const sentence = expect.stringMatching(/\w.*\.$/);
    expect(['warning', 'critical']).toContain(labels.severity);
    expect(annotations).toEqual({
      summary: sentence,
      consequence: sentence,
      action: sentence,
      runbook: `docs/operations.md#${alert.toLowerCase()}`,
    });
  });

  test('fires and stays quiet under promtool test rules', async () => {
    const cases = CASES[alert] ?? [];
    expect(new Set(cases.map(({ fires }) => (fires ? 'firing' : 'quiet')))).toEqual(
      new Set(['firing', 'quiet']),
    );

    const file = join(scratch.directory(), 'cases.yaml');
    writeFileSync(file, stringify(promtoolTests(alert, cases), { aliasDuplicateObjects: false }));
    expect(await promtool(['test', 'rules', file])).toContain('SUCCESS');
  });
});
