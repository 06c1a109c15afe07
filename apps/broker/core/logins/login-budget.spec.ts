import fc from 'fast-check';
import { afterLogin, mergeHistories, type RefusalHistory } from './refusal-history.js';
import { LoginBudgetSettings } from '../../settings/login-budget-settings.js';
import { allowedFromEpochMs, type Purpose } from './login-budget.js';

fc.configureGlobal({ seed: 20_260_101, numRuns: 500 });

const budget = new LoginBudgetSettings();
const password = fc.constantFrom('right', 'stale', 'typo-1', 'typo-2', 'typo-3');
const steps = fc.array(
  fc.record({
    purpose: fc.constantFrom<Purpose>('scheduled', 'check', 'resume'),
    candidate: password,
    pauseMs: fc.constantFrom(0, 1000, 15 * 60_000, 3 * 3600_000),
  }),
  { maxLength: 60, size: 'max' },
);

/** Passport, as a counter of wrong passwords in a row, behind the budget. */
class Model {
  history: RefusalHistory = [];
  nowMs = 1;
  wrongInARow = 0;
  readonly refused: string[] = [];

  attempt(passwordId: string, purpose: Purpose) {
    if (allowedFromEpochMs(this.history, passwordId, purpose, budget) > this.nowMs) return;
    this.wrongInARow = passwordId === 'right' ? 0 : this.wrongInARow + 1;
    if (passwordId === 'right') {
      this.history = afterLogin(this.history, (each) => each.passwordId === passwordId);
      return;
    }
    const id = String(this.refused.push(`${purpose} ${passwordId}`));
    const kind = purpose === 'check' ? 'check' : 'stored';
    this.history = mergeHistories(this.history, [
      { id, passwordId, kind, atEpochMs: this.nowMs, state: 'open' },
    ]);
  }
}

test('model: no mix of retries, pre-checks and resumes reaches five wrong passwords in a row', () => {
  fc.assert(
    fc.property(password, steps, (stored, list) => {
      const model = new Model();
      // A stored password is tried as soon as it is stored.
      model.attempt(stored, 'scheduled');
      for (const { purpose, candidate, pauseMs } of list) {
        model.nowMs += pauseMs;
        model.attempt(purpose === 'check' ? candidate : stored, purpose);
        expect(model.wrongInARow).toBeLessThan(5);
      }
      expect(model.refused.filter((each) => each === `scheduled ${stored}`).length).toBeLessThan(4);
    }),
  );
});

test('pre-checks leave room for a stored password that goes stale after them', () => {
  const model = new Model();
  for (let hours = 0; hours < 48; hours++, model.nowMs += 3600_000)
    model.attempt(`guess-${hours}`, 'check');
  for (let hours = 0; hours < 48; hours++, model.nowMs += 3600_000)
    model.attempt('stale', 'scheduled');
  expect(model.wrongInARow).toBeLessThan(5);
});

test('a job that loops on one wrong password leaves a check for the right one', () => {
  const model = new Model();
  for (let round = 0; round < 10; round++) model.attempt('typo-1', 'check');
  expect(model.refused).toHaveLength(2);
  expect(allowedFromEpochMs(model.history, 'right', 'check', budget)).toBe(0);
});

test('copies of a history merge to the same, in any order and any number of times', () => {
  fc.assert(
    fc.property(steps, fc.nat(), fc.nat(), (list, first, second) => {
      const model = new Model();
      const copies = list.map(({ purpose, candidate, pauseMs }) => {
        model.nowMs += pauseMs;
        model.attempt(candidate, purpose);
        return model.history;
      });
      const [a = [], b = []] = [copies[first % list.length], copies[second % list.length]];
      expect(mergeHistories(a, b, a)).toEqual(mergeHistories(b, a));
      expect(mergeHistories(a, model.history, b)).toEqual(model.history);
    }),
  );
});
