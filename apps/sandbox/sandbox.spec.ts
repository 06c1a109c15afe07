import { readFileSync } from 'node:fs';
import { HttpClient } from '#libs/http-client/http-client.js';
import { ManualClock } from '../../test/support/manual-clock.js';
import { newSandboxUser, SandboxClient, signatureBy } from '../../test/support/sandbox-client.js';
import { Scratch } from '../../test/support/scratch.js';
import { waitFor } from '../../test/support/wait-for.js';
import { startSandbox, type SandboxOptions } from './sandbox.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

async function setUp(options: SandboxOptions = {}, validity = {}) {
  const clock = new ManualClock();
  const dates = {
    notBefore: new Date('2029-01-01'),
    notAfter: new Date('2031-01-01'),
    ...validity,
  };
  const [user, other] = [
    await newSandboxUser('desk-a', dates),
    await newSandboxUser('desk-b', dates),
  ];
  const sandbox = await startSandbox({ users: [user, other], clock, ...options });
  scratch.defer(() => sandbox.close());
  const http = new HttpClient();
  const sandboxClient = new SandboxClient(http, sandbox, user);
  const statusWith = async (token: string) => (await sandboxClient.call(token)).status;
  return { sandbox, clock, http, user, other, sandboxClient, statusWith };
}

describe('Passport', () => {
  it('sets several cookies, and a token that the signer would accept', async () => {
    const { sandbox, sandboxClient, clock } = await setUp();
    const { certificate } = await sandboxClient.form();

    expect(certificate).toMatch(/^(?=.*\+)(?=.*\/)(?=.*=)(?=.*%)[\w+/=.%~-]+$/);
    expect(sandbox.records.logins).toEqual([
      { login: 'desk-a', ok: true, atMs: clock.epochMs(), passportToken: certificate },
    ]);
    expect((await sandboxClient.logIn()).headers['set-cookie']).toHaveLength(3);
  });

  it('locks a user after five wrong passwords in a row, until unlocked', async () => {
    const { sandbox, sandboxClient } = await setUp();
    const guess = async (times: number) => {
      for (let n = 0; n < times; n += 1)
        expect((await sandboxClient.logIn('wrong')).status).toBe(401);
    };
    await guess(4);
    const form = await sandboxClient.form();
    await guess(4);
    expect(sandbox.users.isLocked('desk-a')).toBe(false);

    await guess(1);
    expect(sandbox.users.locked()).toEqual(['desk-a']);
    expect((await sandboxClient.logIn()).status).toBe(403);
    expect((await sandboxClient.post(form)).status).toBe(403);
    expect(sandbox.records.logins.filter(({ ok }) => !ok)).toHaveLength(10);

    sandbox.users.unlock('desk-a');
    expect((await sandboxClient.logIn()).status).toBe(200);
  });

  it('takes new users and passwords while it runs', async () => {
    const { sandbox, sandboxClient, user } = await setUp({ users: [] });
    expect((await sandboxClient.logIn()).status).toBe(401);
    expect(() => sandbox.users.update('desk-a', {})).toThrow('no user "desk-a"');
    expect(() => sandbox.users.add({ ...user, certificate: user.privateKey })).toThrow(
      'not a GOST',
    );

    sandbox.users.add(user);
    sandbox.users.update('desk-a', { password: 'new' });
    expect((await sandboxClient.logIn()).status).toBe(401);
    expect((await sandboxClient.logIn('new')).status).toBe(200);
  });
});

describe('the token endpoint', () => {
  it.each([
    ['number', 60],
    ['string', '60'],
    ['absent', undefined],
    ['zero', 0],
  ] as const)('gives a token, with expires_in as %s', async (expiresIn, written) => {
    const { sandbox, sandboxClient, clock } = await setUp({ lifetimeSeconds: 60, expiresIn });
    const { access_token: token, ...rest } = (
      await sandboxClient.post(await sandboxClient.form())
    ).json();

    expect(rest).toEqual({ token_type: 'bearer', expires_in: written, scope: 'spfi' });
    const issuedAtMs = clock.epochMs();
    expect(sandbox.records.tokens).toEqual([
      { token, login: 'desk-a', scope: 'spfi', issuedAtMs, expiresAtMs: issuedAtMs + 60_000 },
    ]);
  });

  it('answers each mistake with a bare 403, and records the cause', async () => {
    const { sandbox, sandboxClient, user, other } = await setUp();
    const form = await sandboxClient.form();
    const expectRefusal = async (
      reason: string,
      ...request: Parameters<typeof sandboxClient.post>
    ) => {
      const { status, body } = await sandboxClient.post(...request);
      expect([status, body.length, sandbox.records.refusals.at(-1)?.reason]).toEqual([
        403,
        0,
        reason,
      ]);
    };
    const sample = (name: string) => readFileSync(`test/fixtures/gost/${name}`, 'base64');
    const signatures = {
      signature_not_base64: `${form.signature} `,
      signature_unreadable: 'AAAA',
      signature_other_content: signatureBy(user, decodeURIComponent(form.certificate)),
      certificate_of_another: signatureBy(other, form.certificate),
      signature_invalid: signatureBy({ ...user, privateKey: other.privateKey }, form.certificate),
    };

    for (const [reason, signature] of Object.entries(signatures)) {
      await expectRefusal(reason, { ...form, signature });
    }
    for (const name of ['grant_type', 'scope', 'client_id', 'client_secret', 'algorithm']) {
      await expectRefusal(`wrong_${name}`, { ...form, [name]: 'other' });
    }
    for (const name of Object.keys(form)) {
      const rest = Object.entries(form).filter(([key]) => key !== name);
      await expectRefusal(`missing_${name}`, Object.fromEntries(rest));
    }
    await expectRefusal('repeated_scope', `${new URLSearchParams(form)}&scope=spfi`);
    await expectRefusal('not_a_form', form, 'application/json');
    await expectRefusal('unknown_passport_token', {
      ...form,
      certificate: 'x',
      signature: signatureBy(user, 'x'),
    });
    expect(sandbox.records.tokens).toEqual([]);
    expect((await sandboxClient.post({ ...form, extra: 'ignored' })).status).toBe(200);

    sandbox.users.update('desk-a', {
      certificate: readFileSync('test/fixtures/gost/signer-256-a.crt', 'utf8'),
    });
    await expectRefusal('signature_attached', {
      ...form,
      signature: sample('openssl-256-attached.p7s'),
    });
  });

  it.each([
    ['certificate_expired', { notAfter: new Date('2029-12-31') }],
    ['certificate_not_yet_valid', { notBefore: new Date('2030-01-02') }],
  ])('refuses with %s', async (reason, validity) => {
    const { sandbox, sandboxClient } = await setUp({}, validity);
    expect((await sandboxClient.post(await sandboxClient.form())).status).toBe(403);
    expect(sandbox.records.refusals).toMatchObject([{ reason, login: 'desk-a' }]);
  });

  it("can let a new token cancel only that user's old ones of that scope", async () => {
    const { sandbox, sandboxClient, http, other, statusWith } = await setUp();
    sandbox.users.update('desk-a', { scopes: ['spfi', 'fx'] });
    const fx = (await sandboxClient.post({ ...(await sandboxClient.form()), scope: 'fx' })).json()
      .access_token;
    const others = await new SandboxClient(http, sandbox, other).token();
    const [first] = [await sandboxClient.token(), await sandboxClient.token()];
    expect(await statusWith(first)).toBe(200);

    sandbox.tokens.configure({ newTokenCancelsOld: true });
    const last = await sandboxClient.token();
    expect(await Promise.all([first, last, fx, others].map(statusWith))).toEqual([
      401, 200, 200, 200,
    ]);
  });
});

describe('the API', () => {
  it('applies and describes any call with a good token, and no other', async () => {
    const { sandbox, sandboxClient } = await setUp();
    const token = await sandboxClient.token();
    const request = {
      method: 'PATCH',
      rawPath: '/spfi/a%2Fb//c?x=%20&x',
      body: Buffer.from([0, 255]),
    };

    expect((await sandboxClient.call('unknown', request)).status).toBe(401);
    expect((await sandboxClient.call(token, { headers: {} })).status).toBe(401);
    const reply = await sandboxClient.call(token, request);
    const described = { login: 'desk-a', method: 'PATCH', url: request.rawPath };
    expect(reply.json()).toMatchObject({ ...described, bodyBytes: 2 });
    expect(reply.body.includes(token)).toBe(false);
    expect(sandbox.records.apiCalls).toMatchObject([
      { ...described, body: request.body, headers: { authorization: `Bearer ${token}` } },
    ]);
  });

  it('notes URLs outside its path, and refuses a body over 32 MiB', async () => {
    const { sandbox, sandboxClient } = await setUp();
    const token = await sandboxClient.token();
    const strays = ['/spfi/%2e%2e/admin', '/spfiX', '//'];

    for (const rawPath of strays)
      expect((await sandboxClient.call(token, { rawPath })).status).toBe(404);
    expect(sandbox.records.strayUrls).toEqual(strays);
    const body = Buffer.alloc(32 * 1024 * 1024 + 1);
    expect((await sandboxClient.call(token, { method: 'POST', body })).status).toBe(413);
  });

  it('stops taking a token when it expires or is revoked', async () => {
    const { sandbox, sandboxClient, clock, statusWith } = await setUp({ lifetimeSeconds: 3 });
    const short = await sandboxClient.token();
    sandbox.tokens.configure({ lifetimeSeconds: 60 });
    const [one, another] = [await sandboxClient.token(), await sandboxClient.token()];
    await clock.advance(2999);
    expect(await statusWith(short)).toBe(200);
    await clock.advance(1);
    expect(await statusWith(short)).toBe(401);

    sandbox.tokens.revoke(one);
    expect([await statusWith(one), await statusWith(another)]).toEqual([401, 200]);
    expect(sandbox.records.tokens[1]?.revokedAtMs).toBe(clock.epochMs());
    expect(sandbox.tokens.revokeAll()).toBe(1);
    expect(await statusWith(another)).toBe(401);
  });
});

describe('disturbances', () => {
  it('resets, answers garbage or a status, and applies nothing meanwhile', async () => {
    const { sandbox, sandboxClient } = await setUp();
    const { passport } = sandbox.endpoints;

    passport.fail({ kind: 'down' });
    await expect(sandboxClient.logIn()).rejects.toThrow(/ECONNRESET|reset/);
    passport.fail({ kind: 'garbage' });
    const garbage = await sandboxClient.logIn();
    expect([garbage.status, garbage.headers['set-cookie']]).toEqual([200, undefined]);
    expect(garbage.json).toThrow();
    passport.fail({ kind: 'status', status: 429, retryAfterSeconds: 7, times: 1 });
    expect(await sandboxClient.logIn()).toMatchObject({
      status: 429,
      headers: { 'retry-after': '7' },
    });
    expect(sandbox.records.logins).toEqual([]);

    expect((await sandboxClient.logIn()).status).toBe(200);
    expect(passport.requests).toBe(4);
  });

  it("echoes the request's secrets", async () => {
    const { sandbox, sandboxClient, user } = await setUp();
    const form = await sandboxClient.form();
    sandbox.endpoints.passport.fail({ kind: 'echo' });
    sandbox.endpoints.token.fail({ kind: 'echo', status: 403 });

    expect((await sandboxClient.logIn()).body.toString()).toContain(user.password);
    const reply = await sandboxClient.post(form);
    expect([reply.status, reply.json().form]).toEqual([403, form]);
  });

  it('hangs until cleared, and drops a request whose client has left', async () => {
    const { sandbox, sandboxClient } = await setUp();
    const { api } = sandbox.endpoints;
    const token = await sandboxClient.token();
    api.fail({ kind: 'hang' });
    const headers = { authorization: `Bearer ${token}` };
    const abandoned = new HttpClient().start({
      method: 'PUT',
      url: new URL(sandbox.apiUrl),
      headers,
    });
    const patient = sandboxClient.call(token);
    await waitFor(() => api.requests === 2);
    abandoned.abort();
    await expect(abandoned.reply).rejects.toThrow();
    await sandboxClient.token();
    expect(sandbox.records.apiCalls).toEqual([]);

    api.clear();
    expect((await patient).status).toBe(200);
    expect(sandbox.records.apiCalls).toMatchObject([{ method: 'GET' }]);
  });

  it('delays', async () => {
    const { sandbox, sandboxClient, clock } = await setUp();
    sandbox.endpoints.passport.delay(500);
    const reply = sandboxClient.logIn();
    await waitFor(() => sandbox.endpoints.passport.requests === 1);
    await clock.advance(499);
    expect(sandbox.records.logins).toEqual([]);
    await clock.advance(1);
    expect((await reply).status).toBe(200);
  });

  it.each([
    ['request', 1],
    ['reply', 2],
  ] as const)('holds one %s until it is released', async (stage, issuedMeanwhile) => {
    const { sandbox, sandboxClient, statusWith } = await setUp();
    sandbox.endpoints.token.hold(stage).release();
    const hold = sandbox.endpoints.token.hold(stage);
    const held = sandboxClient.token();
    expect((await hold.arrived).method).toBe('POST');
    expect(
      await Promise.race([held.then(() => 'held'), sandboxClient.token().then(() => 'next')]),
    ).toBe('next');
    expect(sandbox.records.tokens).toHaveLength(issuedMeanwhile);

    hold.release();
    expect(await statusWith(await held)).toBe(200);
  });

  it('closes with a request still held', async () => {
    const { sandbox, sandboxClient } = await setUp();
    const hold = sandbox.endpoints.passport.hold();
    const failure = expect(sandboxClient.logIn()).rejects.toThrow();
    await hold.arrived;
    await sandbox.close();
    await failure;
  });
});
