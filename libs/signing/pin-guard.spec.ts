import fc from 'fast-check';
import { ManualClock } from '../../test/support/manual-clock.js';
import { PinGuard } from './pin-guard.js';
import { saysPinIsWrong } from './pin-messages.js';
import { PinSettings } from './pin-settings.js';

test('pauses grow fourfold, and a signature starts the count afresh', async () => {
  const clock = new ManualClock();
  const guard = new PinGuard(new PinSettings(), clock);
  guard.failedUnexplained('1');
  for (const seconds of [30, 120, 480]) {
    expect(guard.objection('1')).toBeUndefined();
    guard.failedUnexplained('1');
    expect(guard.objection('1')).toContain(`in ${seconds} s`);
    expect(guard.objection('2')).toBeUndefined();
    await clock.advance(seconds * 1000);
  }

  guard.worked('1');
  guard.failedUnexplained('1');
  guard.failedUnexplained('1');
  expect(guard.objection('1')).toBeUndefined();
  guard.failedUnexplained('1');
  expect(guard.objection('1')).toContain('in 30 s');
});

test('however long a wrong PIN is offered, it is tried at most maxPinFailures times', async () => {
  const waits = fc.array(fc.nat(10 ** 9), { minLength: 12, maxLength: 30 });
  const property = fc.asyncProperty(
    waits,
    fc.integer({ min: 1, max: 9 }),
    fc.boolean(),
    async (waitsMs, maxPinFailures, workedOnce) => {
      const clock = new ManualClock();
      const guard = new PinGuard({ pinPauseSeconds: 30, maxPinFailures }, clock);
      if (workedOnce) guard.worked('1');
      let tries = 0;
      for (const waitMs of waitsMs) {
        await clock.advance(waitMs);
        if (guard.objection('1')) continue;
        tries += 1;
        guard.failedUnexplained('1');
      }
      return tries <= maxPinFailures;
    },
  );
  await fc.assert(property, { seed: 1 });
});

test.each([
  ['Wrong pin, 9 tries left.', true],
  ['C_Login: CKR_PIN_INCORRECT', true],
  ['Неверный пароль.', true],
  ['Ошибка проверки ПИН-кода', true],
  ['Reading the PIN from the command line\nError: the device is busy', false],
  ['Error: cannot run with -pin 1234', false],
  ['ping failed', false],
])('%j says that the PIN is wrong: %s', (text, expected) => {
  expect(saysPinIsWrong(text)).toBe(expected);
});
