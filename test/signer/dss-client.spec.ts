import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bindSettings } from '../../libs/config/bind-settings.js';
import { generateGostIdentity } from '../../libs/gost/gost-key.js';
import { createSigner } from '../../libs/signing/create-signer.js';
import { SIGNER_VARIANTS, type SignerClientSettings } from '../../libs/signing/signer-settings.js';
import { DSS_PASSWORD, DSS_PIN, FakeDss } from '../fakes/dss/fake-dss.js';
import { ManualClock } from '../support/manual-clock.js';
import { Scratch } from '../support/scratch.js';
import { failureOf, TOKEN, verdictOn } from './signatures.js';

const scratch = new Scratch();
let dss: FakeDss;
beforeEach(async () => {
  const identity = await generateGostIdentity({ commonName: 'Desk' });
  dss = await FakeDss.start(scratch, { a: identity, b: identity });
});
afterEach(scratch.dispose);

function client(changesToA = {}) {
  Object.assign(dss.section.keys.a, changesToA);
  const clock = new ManualClock();
  const settings = bindSettings<SignerClientSettings>(SIGNER_VARIANTS, dss.section);
  const signer = createSigner(settings, clock);
  scratch.defer(() => signer.close());
  const sign = (key = 'a') => signer.sign({ key, content: TOKEN, requestId: 'r-1' });
  const failMany = () => Promise.all(Array.from({ length: 20 }, () => failureOf(sign())));
  return { signer, clock, sign, failMany };
}

test("signs on one login for a user's keys, until the token is nearly spent", async () => {
  dss.section.keys.b.username = 'a';
  const { sign, clock } = client();
  const signatures = await Promise.all([sign(), sign('b'), sign()]);
  expect(signatures.map(verdictOn)).toEqual(['valid', 'valid', 'valid']);
  expect(dss.logins).toBe(1);

  await clock.advance(280_000);
  await sign();
  expect(dss.logins).toBe(2);
});

test('logs in again on 401, once', async () => {
  const { sign } = client();
  await sign();
  dss.revokeTokens();
  expect(verdictOn(await sign())).toBe('valid');

  dss.signingReply = [401, {}];
  await expect(sign()).rejects.toThrow('check signer.resource');
  expect(dss.logins).toBe(3);
});

test.each([
  ['password', DSS_PASSWORD, 'refused the login of "a" (HTTP 400, invalid_grant)', 0],
  ['pin', DSS_PIN, 'refused the PIN of the key "a"', 1],
])('sends a wrong %s once, and goes on when its file changes', async (name, right, cause, sent) => {
  const file = join(scratch.directory(), name);
  writeFileSync(file, 'MARKER-wrong');
  const { sign, failMany, clock } = client({ [name]: undefined, [`${name}File`]: file });
  const failures = await failMany();
  await clock.advance(60_000);
  for (const { code, message } of [...failures, ...(await failMany())]) {
    expect(code).toBe('signer_rejected');
    expect(message).toContain(cause);
    expect(message).not.toContain('MARKER');
  }
  expect([dss.logins, dss.signingRequests]).toEqual([1, sent]);
  expect(verdictOn(await sign('b'))).toBe('valid');

  writeFileSync(file, `${right}\r\n`);
  expect(verdictOn(await sign())).toBe('valid');
});

test('suspects a PIN that has never worked in refusals that do not name it', async () => {
  const { failMany, clock } = client({ certificateId: 99 });
  const [first] = await failMany();
  expect(first.message).toMatch(/invalid_signature_params.*certificateId/);
  expect(dss.signingRequests).toBe(2);

  await clock.advance(30_000);
  await failMany();
  expect(dss.signingRequests).toBe(3);
});

test.each<[number, unknown, string, boolean]>([
  [400, {}, 'signer_rejected', true],
  [503, 'MARKER', 'signer_unavailable', false],
  [200, '', 'signer_malformed', false],
  [200, { Signature: 'QUJD' }, 'signer_malformed', false],
])('recovers from %s %j', async (status, body, code, up) => {
  const { signer, sign, failMany } = client();
  await sign();
  dss.signingReply = [status, body];
  expect((await failMany()).at(-1).code).toBe(code);
  expect(signer.health()).toMatchObject([{ up }]);

  dss.signingReply = undefined;
  expect(verdictOn(await sign())).toBe('valid');
  expect(signer.health()).toMatchObject([{ up: true }]);
});

test('refuses an unknown key without calling DSS', async () => {
  await expect(client().sign('z')).rejects.toThrow('signer.keys has no key "z"');
  expect(dss.logins).toBe(0);
});
