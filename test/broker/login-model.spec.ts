import fc from 'fast-check';
import { CHALLENGE, EDGE, simulate, type Answer } from './simulation.js';
import { LoginAttempts } from '../../apps/broker/core/logins/login-attempts.js';

const CEILING = 4;
const COOLING_SECONDS = 90;
// One user, whom the accounts spell in three ways.
const LOGINS = { a: 'trader', b: 'Trader', c: 'TRADER' };

const REFUSALS: Answer[] = [
  CHALLENGE,
  EDGE,
  { status: 200, headers: { 'content-type': 'text/html' } },
  { status: 302, headers: { location: '/login' } },
  { status: 400 },
  { status: 200, headers: { 'set-cookie': ['MicexPassportCert=x; Max-Age=0'] } },
];
const account = fc.constantFrom(...Object.keys(LOGINS));
const password = fc.constantFrom('right', 'new', 'typo-1', 'typo-2', 'typo-3', 'typo-4', 'typo-5');
const is = <T extends string>(kind: T) => fc.constant(kind);
const event = fc.oneof(
  fc.record({ kind: is('Passport refuses'), answer: fc.constantFrom(...REFUSALS) }),
  // With no edge, so that the control changes while passwords are still counted.
  fc.record({ kind: is('the control changes'), answer: fc.constantFrom(...REFUSALS) }),
  fc.record({
    kind: is('the edge'),
    answer: fc.constantFrom(undefined, undefined, EDGE, { status: 503 }),
  }),
  fc.record({
    kind: is('an outage'),
    step: fc.constantFrom(undefined, undefined, 'signer', 'token'),
  }),
  fc.record({
    kind: is('the user changes the password'),
    password: fc.constantFrom('right', 'new'),
  }),
  {
    weight: 4,
    arbitrary: fc.record({ kind: is('rotation'), account, password, verify: fc.boolean() }),
  },
  { weight: 3, arbitrary: fc.record({ kind: is('renewal'), account, force: fc.boolean() }) },
  fc.record({ kind: is('restart') }),
  {
    weight: 2,
    arbitrary: fc.record({
      kind: is('time'),
      seconds: fc.constantFrom(1, 20, COOLING_SECONDS + 1),
    }),
  },
);

/** The most wrong passwords that Passport saw in a row within one cooling period. */
function mostInARow(logins: { atMs: number; ok?: boolean }[]) {
  let run: number[] = [];
  let most = 0;
  for (const { atMs, ok } of logins.filter(({ ok }) => ok !== undefined)) {
    run = ok ? [] : [...run.filter((each) => atMs - each < COOLING_SECONDS * 1000), atMs];
    most = Math.max(most, run.length);
  }
  return most;
}

const property = fc.asyncProperty(
  fc.array(event, { maxLength: 40, size: 'max' }),
  async (events) => {
    const budget = {
      ceiling: CEILING,
      firstRetrySeconds: 10,
      laterRetrySeconds: COOLING_SECONDS,
      checkWindowSeconds: 30,
    };
    const { moex, start, pass } = await simulate(LOGINS, budget);
    moex.grant = () => ({ access_token: `token-${moex.tokenRequests}`, expires_in: 60 });
    const forced = new Set<unknown>();
    let broker = await start();
    for (const next of events) {
      await pass(next.kind === 'time' ? next.seconds : 0);
      if (next.kind === 'Passport refuses') moex.refusal = next.answer;
      if (next.kind === 'the control changes') moex.control = next.answer;
      if (next.kind === 'the edge') moex.edge = next.answer;
      if (next.kind === 'an outage') moex.down = next.step;
      if (next.kind === 'the user changes the password') moex.password = next.password;
      if (next.kind === 'rotation') await broker.rotate(next.password, next.verify, next.account);
      if (next.kind === 'renewal') {
        const before = moex.logins.length;
        await broker.renew(next.force ? 'forced' : 'resume', next.account);
        if (next.force && moex.logins[before]?.ok === false) forced.add(moex.logins[before]);
      }
      if (next.kind === 'restart') {
        broker.stop();
        broker = await start();
      }
    }
    await pass(20);
    broker.stop();

    expect(mostInARow(moex.logins.filter((login) => !forced.has(login)))).toBeLessThanOrEqual(
      CEILING,
    );
    expect(mostInARow(moex.logins)).toBeLessThanOrEqual(CEILING + 1);
  },
);

const RUN = { seed: 20_260_101, numRuns: 100, endOnFailure: true };

afterEach(() => jest.restoreAllMocks());

test('Passport never sees more wrong passwords in a row than the ceiling, forced attempts aside', () =>
  fc.assert(property, RUN));

test('the model fails once the check before a login is taken out', async () => {
  jest.spyOn(LoginAttempts.prototype as any, 'admit').mockReturnValue(false);
  const { errorInstance } = await fc.check(property, RUN);
  expect(String(errorInstance)).toContain('toBeLessThanOrEqual');
});
