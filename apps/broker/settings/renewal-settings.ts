import { integer, number } from '#libs/config/setting.js';
import { LONGEST_LEASE_MS } from '#libs/token-store/redis/scripts.js';

export class RenewalSettings {
  @integer(
    'Renewals that a replica runs at once. Failing accounts get at most half. One that takes far longer than usual stops counting.',
    {
      min: 2,
      max: 1024,
    },
  )
  concurrency = 16;

  @number('The pause after a first failure. It doubles with each further one.', { min: 0.01 })
  backoffSeconds = 1;

  @number(
    'The longest pause. After a refusal by the signer or the token endpoint, ten times this.',
    { min: 0.01 },
  )
  maxBackoffSeconds = 30;

  @number(
    "The longest that a dead replica's lease delays a renewal. Short tokens get shorter leases.",
    {
      min: 0.2,
      max: LONGEST_LEASE_MS / 1000,
    },
  )
  leaseSeconds = 10;

  @number('How often every account is compared with Redis, in case an announcement was lost.', {
    min: 0.1,
  })
  reconcileSeconds = 120;

  @number("The least time between an account's renewals that consumers' reports cause.", {
    min: 0.1,
  })
  reportIntervalSeconds = 10;
}
