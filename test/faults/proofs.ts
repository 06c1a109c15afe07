/** Scenarios that run on the real build, and also on builds with a guard taken out. */
import type { Step } from '../../libs/moex/step-failure.js';
import { stepOutage, type OUTAGES } from './faults.js';
import { BYSTANDER, TARGET, type Fleet } from './fleet.js';

/** The holder sleeps through its lease, and wakes while its successor is at work. */
export async function overtakeHolder({ catchRenewal, observer, sandbox }: Fleet) {
  const late = await catchRenewal('signer');
  late.holder.pause();
  // It may have been renewing that one too.
  observer.excuse('early renewal', BYSTANDER);
  sandbox.tokens.configure({ lifetimeSeconds: 3600 });
  const successor = await catchRenewal('token', 'reply');

  late.release();
  await late.holder.finishRenewal(TARGET);
  successor.release();
  await observer.agreeOnToken(TARGET, ({ expires_in }) => expires_in > 60);
}

/** A step fails until every token has expired. Returns each replica's reply from after that. */
export async function outlastTokens(fleet: Fleet, step: Step, kind: (typeof OUTAGES)[number]) {
  const { catchRenewal, observer, sandbox } = fleet;
  const { holder, release } = await catchRenewal(step);
  const end = await stepOutage(step, kind)(fleet, holder);
  release();
  const replies = await observer.sees(TARGET, ({ sentAtMs }) =>
    sandbox.records.tokens.every(({ expiresAtMs }) => expiresAtMs < sentAtMs),
  );
  await end();
  return replies;
}
