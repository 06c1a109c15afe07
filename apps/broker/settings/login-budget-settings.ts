import { integer, number } from '#libs/config/setting.js';

export class LoginBudgetSettings {
  @integer('How many times a stored password that Passport refuses is tried in all.', {
    min: 1,
    max: 10,
  })
  attempts = 3;

  @number('The pause before its second attempt.', { min: 0.1 })
  firstRetrySeconds = 900;

  @number('The pause before each later attempt.', { min: 0.1 })
  laterRetrySeconds = 7200;

  @integer("How many rotations' pre-checks Passport may refuse, per login and window.", {
    min: 1,
    max: 10,
  })
  checks = 3;

  @number('The window for those pre-checks.', { min: 0.1 })
  checkWindowSeconds = 7200;

  @integer(
    "Refusals in a row for a login, of any kind, that stop retries, pre-checks and resumes. Keep it below Passport's lockout threshold.",
    { min: 1, max: 20 },
  )
  ceiling = 4;
}
