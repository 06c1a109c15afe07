import { EDGE, simulate } from './simulation.js';
import { loginKeyOf } from '../../apps/broker/core/logins/refusal-history.js';

const THREE = { a: 'user-a', b: 'user-b', c: 'user-c' };
const PAGE = { status: 200, headers: { 'content-type': 'text/html' } };

const EDGE_PAGE = { ...EDGE, body: '<h1>403 Forbidden</h1>' };
const redirectTo = (location: string) => ({ status: 302, headers: { location } });

/** Started, with first tokens of this lifetime. */
async function running(logins: Record<string, string> = { a: 'user-a' }, lifetime = 3600) {
  const simulation = await simulate(logins);
  const { moex, start, pass } = simulation;
  moex.grant = () => ({ access_token: `token-${moex.tokenRequests}`, expires_in: lifetime });
  const broker = await start();
  await pass(0);
  const states = () => Object.keys(logins).map((id) => broker.status(id).state);
  const wrong = () => moex.logins.filter(({ ok }) => ok === false).length;
  return { ...simulation, broker, states, wrong };
}

describe('an edge that refuses everyone', () => {
  test.each([6, 100, 4 * 3600])(
    'for %d s costs no account its login, and tokens are back within 30 s',
    async (seconds) => {
      const { moex, broker, pass, states } = await running(THREE, 4);
      const before = moex.logins.length;
      moex.edge = EDGE;
      await pass(seconds);

      expect(states()).toEqual(['degraded', 'degraded', 'degraded']);
      expect(await broker.read()).toMatchObject({
        code: 'passport_unavailable',
        retryAfterMs: 5000,
      });
      expect(broker.status().last_error?.detail).toContain('Passport is refusing everyone');
      expect(moex.logins.length - before).toBeLessThanOrEqual(seconds < 120 ? 3 : 6);
      moex.edge = undefined;
      await pass(20);
      expect(states()).toEqual(['healthy', 'healthy', 'healthy']);
    },
  );

  test('at a first start counts the refusals, and its end brings the retries forward', async () => {
    const { moex, start, pass } = await simulate(THREE);
    moex.edge = EDGE;
    const broker = await start();
    await pass(300);
    expect([moex.logins.length, broker.isRefusingEveryone()]).toEqual([3, true]);
    expect(broker.status().last_error?.detail).toContain(
      'it may be that Passport is refusing everyone',
    );

    moex.edge = undefined;
    await pass(20);
    expect(Object.keys(THREE).map((id) => broker.status(id).state)).toEqual(
      Array(3).fill('healthy'),
    );
  });

  test('is known for what it is after a restart', async () => {
    const { moex, broker, start, pass } = await running();
    await pass(2);
    broker.stop();
    moex.edge = EDGE;
    const second = await start();
    await pass(10);
    expect(second.status()).toMatchObject({
      state: 'degraded',
      last_error: { code: 'passport_unavailable' },
    });

    second.stop();
    moex.edge = undefined;
    const third = await start();
    await pass(2);
    expect(third.status().state).toBe('healthy');
  });

  test('holds back operators and rotations, and leaves accounts with time in hand healthy', async () => {
    const { moex, broker, states } = await running(THREE);
    moex.edge = EDGE;
    const replies = [
      await broker.renew('resume'),
      await broker.renew('resume'),
      await broker.rotate('new', true, 'b'),
    ];
    expect(replies).toMatchObject(Array(3).fill({ code: 'passport_unavailable' }));
    expect(moex.logins).toHaveLength(3 + 1);
    expect(states().slice(1)).toEqual(['healthy', 'healthy']);
  });

  test('does not excuse a password that is wrong too', async () => {
    const { moex, broker, pass, wrong } = await running({ a: 'user-a' }, 60);
    Object.assign(moex, { password: 'new', refusal: PAGE });
    for (let round = 0; round < 20; round++) {
      moex.edge = round % 2 ? undefined : EDGE;
      await pass(45);
    }
    expect(wrong()).toBe(1);
    expect(broker.status().state).toBe('blocked');
  });

  test('is not mistaken for long for a control that has changed for good', async () => {
    const { moex, broker, pass, states } = await running(THREE, 60);
    Object.assign(moex, { control: PAGE, refusal: PAGE });
    await broker.rotate('typo', false);
    await pass(200);
    expect(states()).toEqual(['blocked', 'healthy', 'healthy']);
  });

  test.each([1200, 3 * 3600])(
    'for %d s may give way to a Passport in a new form',
    async (seconds) => {
      const { moex, pass, states } = await running({ a: 'user-a' }, 60);
      moex.edge = EDGE;
      await pass(seconds);
      Object.assign(moex, { edge: undefined, control: PAGE });
      await pass(20);
      expect(states()).toEqual(['healthy']);
    },
  );

  test.each([
    ['lasts for hours', [[EDGE, 3 * 3600]]],
    [
      'changes its form',
      [
        [EDGE, 10],
        [redirectTo('/wait'), 10],
      ],
    ],
  ] as const)('that %s at a first start leaves an attempt for its end', async (_, phases) => {
    const { moex, start, pass } = await simulate({ a: 'user-a' });
    const broker = await start();
    for (const [edge, seconds] of phases) {
      moex.edge = edge;
      await pass(seconds);
    }
    moex.edge = undefined;
    await pass(20);
    expect(broker.status().state).toBe('healthy');
  });

  test('is seen although it limits the first control requests', async () => {
    const { moex, broker, pass, states } = await running();
    const answers = [EDGE, { status: 429 }, { status: 503 }];
    const answer = moex.answer.bind(moex);
    moex.answer = async (request) => answers.shift() ?? answer(request);
    moex.edge = EDGE;
    await broker.renew('resume');
    await pass(6);
    moex.edge = undefined;
    await pass(20);
    expect(states()).toEqual(['healthy']);
  });

  test("is told from a like answer of Passport's own by the server's name", async () => {
    const { moex, start, pass } = await simulate({ a: 'user-a' });
    moex.control = EDGE;
    const broker = await start();
    await pass(1);
    moex.edge = { ...EDGE, headers: { ...EDGE.headers, server: 'shield' } };
    expect(await broker.renew('resume')).toMatchObject({ code: 'passport_unavailable' });
  });

  test.each([EDGE_PAGE, { status: 401, body: '{"error":"invalid_client"}' }])(
    'at the token endpoint, as %j, costs one login',
    async (tokenEdge) => {
      const { moex, pass, states } = await running({ a: 'user-a' }, 60);
      moex.tokenEdge = tokenEdge;
      await pass(280);
      expect(moex.logins).toHaveLength(1 + 1);
      await pass(1200);
      moex.tokenEdge = undefined;
      moex.grant = () => ({ access_token: 'token', expires_in: 3600 });
      await pass(tokenEdge === EDGE_PAGE ? 30 : 300);
      expect(states()).toEqual(['healthy']);
    },
  );
});

describe('a wrong password', () => {
  const HOSTS = ['north', 'south', 'east'];

  test.each<[string, (request: number) => string]>([
    ['to three hosts in turn', (request) => `https://${HOSTS[request % 3]}.test/login`],
    ['to a new path each time', (request) => `/login/${'x'.repeat(request)}`],
  ])('keeps to its budget when Passport redirects %s', async (_, locationOf) => {
    const { moex, start, pass } = await simulate(THREE);
    let requests = 0;
    const get = () => redirectTo(locationOf(++requests));
    Object.defineProperties(moex, { control: { get }, refusal: { get } });
    const broker = await start();
    await pass(1);
    await broker.rotate('typo', false);
    await broker.renew('resume');
    const wrong = () => moex.logins.filter(({ ok }) => !ok).length;
    await pass(800);
    expect([wrong(), broker.isRefusingEveryone()]).toEqual([1, false]);
    await pass(3 * 3600);
    expect([wrong(), broker.status().next_attempt_at]).toEqual([3, null]);
  });

  test('is tried at most 3 times, however often an edge comes and goes after a first start', async () => {
    const { moex, start, pass } = await simulate({ a: 'user-a' });
    moex.password = 'new';
    await start();
    for (let round = 0; round < 16; round++) {
      moex.edge = round % 2 ? EDGE : undefined;
      await pass(round % 2 ? 60 : 2000);
    }
    expect(moex.logins.length).toBeLessThanOrEqual(3);
  });

  test('is counted when Passport gives its cookie to anyone', async () => {
    const { moex, start, pass } = await simulate({ a: 'user-a' });
    const guest = { status: 200, headers: { 'set-cookie': ['MicexPassportCert=guest'] } };
    Object.assign(moex, { control: guest, refusal: guest, password: 'new' });
    moex.acceptsPassportToken = (token) => token !== 'guest';
    const broker = await start();
    await pass(800);
    expect([moex.logins.length, broker.status().state]).toEqual([1, 'blocked']);
    await pass(5 * 3600);
    expect(moex.logins).toHaveLength(3);

    moex.password = 'right';
    await broker.renew('resume');
    expect(broker.status().state).toBe('healthy');
  });
});

describe('the ceiling', () => {
  test('holds back the 5th of 12 stored passwords, and the last is tried 2 hours after the last refusal', async () => {
    const { clock, moex, broker, pass, wrong } = await running();
    moex.password = 'new';
    await broker.renew('resume');
    for (let round = 0; round < 12; round++) {
      await broker.rotate(round < 11 ? `typo-${round}` : 'new', false);
      await broker.renew('resume');
    }
    expect(wrong()).toBe(4);
    const at = new Date(clock.epochMs() + 7200_000).toISOString();
    expect(broker.status()).toMatchObject({ state: 'blocked', next_attempt_at: at });
    expect(broker.status().last_error?.detail).toContain(`will be tried at ${at}`);

    await pass(7199);
    expect(moex.logins).toHaveLength(5);
    await pass(1);
    expect(broker.status().state).toBe('healthy');
  });

  test('gives way to force once, whatever the password, until 2 hours have passed', async () => {
    const { moex, broker, pass, wrong } = await running();
    moex.password = 'new';
    for (let round = 0; round < 10; round++) {
      await broker.rotate(`typo-${round % 2}`, false);
      await broker.renew('forced');
    }
    expect(wrong()).toBe(4 + 1);
    await pass(7200);
    await broker.renew('forced');
    await broker.renew('forced');
    expect(wrong()).toBe(4 + 2);
  });

  test('counts what the first release stored for each spelling of a login', async () => {
    const logins = { a: 'trader', b: 'Trader', c: 'TRADER' };
    const { clock, moex, store, start, pass } = await simulate(logins);
    const keys = Object.values(logins).map((login) => loginKeyOf({ login, password: 'right' }));
    const refusals = keys.map(({ spelledPasswordId: passwordId }, id) => ({
      ...{ id: `${id}`, passwordId, kind: 'stored', state: 'open', atEpochMs: clock.epochMs() },
    }));
    await store.writeNote(
      `refusals-${keys[0]!.loginId}`,
      { format: '1', refusals: JSON.stringify(refusals) },
      0,
    );
    const broker = await start();
    await pass(1000);

    expect(moex.logins).toEqual([]);
    expect(broker.status('b')).toMatchObject({
      next_attempt_at: null,
      last_error: { detail: expect.stringContaining('3 times') },
    });
    await broker.renew('resume', 'c');
    await pass(0);
    expect(Object.keys(logins).map((id) => broker.status(id).state)).toEqual(
      Array(3).fill('healthy'),
    );
  });
});

describe.each(['signer', 'token'] as const)('with the %s step down for an hour', (step) => {
  test('one login is made, and a second if its Passport token has grown too old', async () => {
    const { moex, start, pass } = await simulate({ a: 'user-a' });
    moex.down = step;
    const broker = await start();
    await pass(3600);
    for (let round = 0; round < 5; round++) await broker.renew('resume');
    expect(moex.logins).toHaveLength(1);

    moex.down = undefined;
    moex.acceptsPassportToken = (token) => token !== 'login-1';
    await pass(30);
    expect(moex.logins).toHaveLength(2);
    expect(broker.status().recent_renewals.map(({ outcome }) => outcome)).not.toContain(
      'token_rejected',
    );
    expect(broker.status().state).toBe('healthy');
  });
});

describe('an API that refuses every token', () => {
  test('costs 4 logins in the first minute and fewer later, and the account says why', async () => {
    const { moex, broker, pass } = await running();
    const callFor = async (seconds: number) => {
      for (let second = 0; second < seconds; second++) {
        await broker.report((await broker.read()).id);
        await pass(1);
      }
    };
    await callFor(60);
    expect(moex.logins.map(({ atMs }) => atMs / 1000)).toEqual([0, 0, 10, 30]);
    expect(broker.status()).toMatchObject({
      state: 'degraded',
      last_error: { code: 'api_rejected' },
    });
    await callFor(600);
    expect(moex.logins.slice(4).map(({ atMs }) => atMs / 1000)).toEqual([70, 150, 310, 630]);

    await broker.renew('resume');
    expect(broker.status().state).toBe('healthy');
  });

  test('has a report that came too soon acted on when the interval has passed', async () => {
    const { broker, pass } = await running();
    await broker.report((await broker.read()).id);
    const dead = await broker.read();
    expect(await broker.report(dead.id)).toMatchObject({ retryAfterMs: 10_000 });
    await pass(10);
    expect((await broker.read()).id).not.toBe(dead.id);
    await pass(60);
    expect(broker.status().state).toBe('healthy');
  });
});

test.each([
  [40, false],
  [200, true],
])(
  'with Passport hanging for %d users at a cold start, the next has a token within 3 s',
  async (hung, isRead) => {
    const logins = Object.fromEntries(
      Array.from({ length: hung }, (_, index) => [`h${index}`, `hung-${index}`]),
    );
    const { clock, moex, start, pass } = await simulate({ ...logins, a: 'user-a' });
    moex.hangsFor = (login) => login.startsWith('hung');
    const broker = await start();
    await pass(0);
    await (isRead ? broker.read() : pass(2));

    expect(broker.status().state).toBe('healthy');
    expect(clock.monotonicMs()).toBeLessThan(3000);
  },
);

test('a token that MOEX issues again with its remaining life costs 3 logins a lifetime', async () => {
  const { clock, moex, start, pass } = await simulate({ a: 'user-a' });
  let [count, endsAtMs] = [0, 0];
  moex.grant = () => {
    if (clock.monotonicMs() >= endsAtMs)
      [count, endsAtMs] = [count + 1, clock.monotonicMs() + 600_000];
    return {
      access_token: `token-${count}`,
      expires_in: Math.floor((endsAtMs - clock.monotonicMs()) / 1000),
    };
  };
  const broker = await start();
  while (count < 4) {
    await pass(2);
    expect(await broker.read()).toMatchObject({ accessToken: `token-${count}` });
    expect(clock.monotonicMs()).toBeLessThan(endsAtMs);
  }
  expect(moex.logins).toHaveLength(3 * 3 + 1);

  await pass(460);
  for (let round = 0; round < 5; round++)
    expect(await broker.read('a', 300_000)).toMatchObject({ code: 'min_ttl_unmet' });
  expect(moex.logins).toHaveLength(3 * 3 + 2);
});

test("a jump of the wall clock past a token's renewal, as after a paused virtual machine, renews it", async () => {
  const { clock, moex, pass } = await running();
  clock.wallClockErrorMs = 60_000;
  await pass(2);
  expect(moex.logins).toHaveLength(1);
  clock.wallClockErrorMs += 3600_000;
  await pass(1);
  expect(moex.logins).toHaveLength(2);
});
