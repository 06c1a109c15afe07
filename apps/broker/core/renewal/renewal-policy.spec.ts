import fc from 'fast-check';
import { backoffMs, lifeOf, msLeft, msUntilDue, type ScopeState } from './renewal-policy.js';
import { RenewalSettings } from '../../settings/renewal-settings.js';

fc.configureGlobal({ seed: 20_260_101, numRuns: 300 });

const settings = new RenewalSettings();
const random = fc.double({ min: 0, max: 1, maxExcluded: true, noNaN: true });
const lifetime = fc.oneof(
  fc.integer({ min: 1000, max: 60_000 }),
  fc.integer({ min: 1000, max: 86_400_000 }),
);
const kind = fc.constantFrom('passing' as const, 'malformed' as const, 'refused' as const);

test.each([
  [3000, 2700],
  [50_000, 45_000],
  [3_600_000, 3_595_000],
])('a token of %d ms is served for %d ms', (lifetimeMs, usableMs) => {
  const life = lifeOf(1000, lifetimeMs, 0);
  expect([msLeft(life, 1000), msLeft(life, 1000 + usableMs)]).toEqual([usableMs, 0]);
});

test('renewal is due at 60-75% of the lifetime, whatever the wall clock says', () => {
  fc.assert(
    fc.property(lifetime, random, fc.integer(), (lifetimeMs, draw, epochMs) => {
      const state = { token: lifeOf(0, lifetimeMs, draw) };
      const share = msUntilDue(state, { monotonicMs: 0, epochMs }) / lifetimeMs;
      expect(share).toBeGreaterThan(0.6 - 1e-9);
      expect(share).toBeLessThan(0.75 + 1e-9);
    }),
  );
});

test('a pause honours Retry-After, is bounded, and never ends renewal', () => {
  const failure = fc.record({
    kind,
    count: fc.integer({ min: 1, max: 5000 }),
    retryAfterMs: fc.nat(),
  });
  fc.assert(
    fc.property(failure, fc.nat(), random, (failed, leftMs, draw) => {
      const pauseMs = backoffMs(failed, leftMs, settings, draw);
      expect(pauseMs).toBeGreaterThanOrEqual(
        Math.max(125, Math.min(failed.retryAfterMs, 3_600_000)),
      );
      expect(pauseMs).toBeLessThanOrEqual(3_600_000);
    }),
  );
});

test('with no token left, pauses double up to the cap', () => {
  const pauses = [1, 2, 3, 4, 5, 6, 7].map((count) =>
    backoffMs({ kind: 'passing', count }, 0, settings, 0),
  );
  expect(pauses).toEqual([500, 1000, 2000, 4000, 8000, 15_000, 15_000]);
});

test('model: an outage that ends half a second before the token does costs no read', () => {
  const outage = fc.record({ endsAtShare: random, kind, draws: fc.infiniteStream(random) });
  fc.assert(
    fc.property(lifetime, fc.array(outage, { maxLength: 5 }), (lifetimeMs, outages) => {
      let nowMs = 0;
      let token = lifeOf(nowMs, lifetimeMs, 0.5);
      for (const { endsAtShare, kind, draws } of outages) {
        const draw = () => draws.next().value as number;
        const endsAtMs = nowMs + endsAtShare * (msLeft(token, nowMs) - 500);
        const state: ScopeState = { token };
        for (let count = 1; ; count++) {
          nowMs += msUntilDue(state, { monotonicMs: nowMs, epochMs: nowMs });
          expect(msLeft(token, nowMs)).toBeGreaterThan(0);
          if (nowMs >= endsAtMs) break;
          const pauseMs = backoffMs({ kind, count }, msLeft(token, nowMs), settings, draw());
          state.failure = { retryAtEpochMs: nowMs + pauseMs };
        }
        token = lifeOf(nowMs, lifetimeMs, draw());
      }
    }),
    { numRuns: 40 },
  );
});

test('no wish of a consumer shortens the pause after a failure or a block', () => {
  fc.assert(
    fc.property(fc.nat(), fc.nat(), fc.boolean(), (failureAt, blockAt, renewalRequested) => {
      const state = {
        requestedInMs: renewalRequested ? 0 : Infinity,
        failure: { retryAtEpochMs: failureAt },
        block: { retryAtEpochMs: blockAt },
      };
      expect(msUntilDue(state, { monotonicMs: 0, epochMs: 0 })).toBe(Math.max(failureAt, blockAt));
    }),
  );
});
