import { integer, number } from '../config/setting.js';

/** What every key that may have a PIN has. */
export class PinSettings {
  @number(
    'The first pause after failures that may have been a wrong PIN. Each next one is four times ' +
      'as long.',
    { min: 0.01, max: 3600 },
  )
  pinPauseSeconds: number = 30;

  @integer(
    'After this many such failures in a row, the PIN is given up. Keep it below the number of ' +
      'wrong PINs that locks the key.',
    { min: 1, max: 100 },
  )
  maxPinFailures: number = 8;
}
